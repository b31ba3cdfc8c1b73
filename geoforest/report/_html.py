"""report.html: one file that needs no network and no other file."""

import base64
import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoforest._core.errors import InputError, TooLittleDataError, holding_warnings
from geoforest._core.facts import FEWEST_PEOPLE
from geoforest._core.inputs import PathInput
from geoforest._core.parallel import forked_or_in_turn
from geoforest._core.public import public
from geoforest._stages import SECTIONS
from geoforest.io.results.folder import staged
from geoforest.report._chapters import chapters
from geoforest.report._chapters.source import Source
from geoforest.report._figures import figures
from geoforest.report._findings import findings
from geoforest.report._first_page import first_page
from geoforest.report._forest_figures import FOREST_FIGURES
from geoforest.report._methods import credits_of, methods, versions
from geoforest.report._quality import inputs_read, quality_parts
from geoforest.report._results import Results, open_results
from geoforest.report._small_groups import too_few
from geoforest.report._warnings import warnings_of

if TYPE_CHECKING:
    from geoforest.report._maps.atlas import Atlas

REPORT = "report.html"
_LAO = range(0x0E80, 0x0F00)


def _draw(results: Results, atlas: "Atlas", folder: Path, show_people: bool) -> dict[str, Path]:
    """Draw those of the report's own maps and figures that the results allow, and return their files by name."""
    from geoforest.plots.style import save_figure
    from geoforest.report._maps.sheets import SHEETS

    drawings: dict[str, Callable[..., Any]] = {name: partial(draw, atlas) for name, draw in SHEETS.items()}
    drawings |= {name: partial(draw, results) for name, draw in (figures(show_people) | FOREST_FIGURES).items()}

    def save(name: str) -> Path | None:
        path = folder / f"{name}.png"
        try:
            with holding_warnings():  # they would be about our own files
                save_figure(drawings[name], path, is_map=name in SHEETS)
        except TooLittleDataError:
            return None
        return path

    return {name: path for name, path in zip(drawings, forked_or_in_turn(save, drawings), strict=True) if path}


def _lao_font() -> str:
    """The Lao letters of matplotlib's DejaVu Sans, for computers that have no Lao font."""
    import matplotlib
    from fontTools import subset
    from fontTools.ttLib import TTFont

    font = TTFont(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), recalcTimestamp=False)
    cutter = subset.Subsetter(subset.Options(drop_tables=["FFTM", "MATH"], name_IDs=["*"]))
    cutter.populate(unicodes=_LAO)
    cutter.subset(font)
    data = io.BytesIO()
    font.save(data)
    return base64.b64encode(data.getvalue()).decode()


def render(results: Results, folder: Path, show_people: bool = False) -> None:
    """Write the report and its own figures into a folder that exists."""
    import jinja2

    from geoforest.plots.mapping.explorer import script_hash
    from geoforest.report._maps.atlas import Atlas
    from geoforest.report._maps.sheets import explorer_of

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geoforest.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    shown = results if show_people else results.without(too_few(results))
    fewest = 0 if show_people else FEWEST_PEOPLE
    warned = warnings_of(shown, show_people)
    atlas = Atlas(shown, fewest)
    drawn = _draw(shown, atlas, folder / "figures", show_people)
    source = Source(shown, drawn, fewest)
    lines = findings(shown, warned, show_people)
    page = partial(
        environment.get_template("report.html.j2").render,
        title=results.title or "geoforest report",
        note=results.note,
        show_people=show_people,
        has_people=any(SECTIONS[stage].about_people for stage in results.records),
        fewest=fewest,
        first=first_page(shown, lines, fewest),
        chapters=chapters(source, lines),
        explorer=explorer_of(atlas),
        script_hash=script_hash(),
        quality=list(quality_parts(source)),
        read=inputs_read(shown, show_people),
        warnings=warned,
        methods=methods(results),
        credits=list(credits_of(results)),
        versions=versions(),
    )
    text = page(lao_font="")
    if re.search(f"[{chr(_LAO[0])}-{chr(_LAO[-1])}]", text):
        text = page(lao_font=_lao_font())
    (folder / REPORT).write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


@public()
def write_report(results: PathInput, *, out: PathInput | None = None, show_people: bool = False) -> Path:
    """Write report.html for a results folder. It is one file, which needs no network.

    Every run of a study writes the report already. Call this for the results of one command, or to show people.

    Parameters
    ----------
    results
        The folder that a study or one command wrote.
    out
        The folder for the report and its figures; `results` if not given.
    show_people
        Also show homes, ids and groups of fewer than five people. Such a report is confidential. In `results` it
        lasts until the next run.

    Returns
    -------
    Path
        The report's file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from geoforest.study import run_study
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "lists.csv").write_text("first,second,count\\n1,0,80\\n0,1,60\\n1,1,20\\n")
    >>> _ = (folder / "study.toml").write_text("[capture]\\ntable = 'lists.csv'")
    >>> results = run_study(folder / "study.toml").folder
    >>> report = write_report(results, out=folder / "for the meeting")
    >>> "from 160 people seen" in report.read_text(encoding="utf-8")
    True
    """
    return write_report_into(Path(out or results).expanduser(), results, show_people)


def write_report_into(folder: Path, results: PathInput, show_people: bool) -> Path:
    """The work of `write_report`, with messages for the command line."""
    with staged(folder) as draft:
        found = open_results(results)  # only now, since this may have waited for a run
        try:
            render(found, draft, show_people)
        except (LookupError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{results}: a file is not as geoforest wrote it ({type(error).__name__}: {error}). Run it again."
            ) from error
    return folder / REPORT
