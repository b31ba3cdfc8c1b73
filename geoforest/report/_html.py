"""report.html: one file that needs no network, no script and no other file."""

import base64
import io
import re
from functools import partial
from pathlib import Path

from geoforest._core.errors import InputError, TooLittleDataError, holding_warnings
from geoforest._core.facts import FEWEST_PEOPLE
from geoforest.io.results.folder import staged
from geoforest.report._figures import figures
from geoforest.report._findings import findings
from geoforest.report._methods import credits_of, methods, versions
from geoforest.report._quality import inputs_read, quality_tables
from geoforest.report._results import Folder, Results, open_results
from geoforest.report._sections import Body
from geoforest.report._small_groups import ABOUT_PEOPLE, too_few
from geoforest.report._warnings import warnings_of

REPORT = "report.html"
_LAO = range(0x0E80, 0x0F00)


def _draw(results: Results, folder: Path, show_people: bool) -> dict[str, Path]:
    from geoforest.plots.style import save_figure

    drawn = {}
    for name, draw in figures(show_people).items():
        try:
            with holding_warnings():  # they would be about our own files
                save_figure(partial(draw, results), folder / f"{name}.png")
        except TooLittleDataError:
            continue
        drawn[name] = folder / f"{name}.png"
    return drawn


def _lao_font() -> str:
    """The Lao letters of matplotlib's DejaVu Sans, for computers that have no Lao font."""
    import matplotlib
    from fontTools import subset
    from fontTools.ttLib import TTFont

    font = TTFont(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), recalcTimestamp=False)
    cutter = subset.Subsetter(subset.Options(drop_tables=["FFTM", "MATH"], name_IDs=["*"]))
    cutter.populate(unicodes=_LAO)
    cutter.subset(font)
    font.save(data := io.BytesIO())
    return base64.b64encode(data.getvalue()).decode()


def render(results: Results, folder: Path, show_people: bool = False) -> None:
    """Write the report and its own figures into a folder that exists."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geoforest.report", "."), autoescape=True, undefined=jinja2.StrictUndefined,
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    environment.filters["base64"] = lambda path: base64.b64encode(path.read_bytes()).decode()
    shown = results if show_people else results.without(too_few(results))
    fewest = 0 if show_people else FEWEST_PEOPLE
    warned = warnings_of(shown, show_people)
    page = partial(
        environment.get_template("report.html.j2").render,
        title=results.title or "geoforest report",
        note=results.note,
        show_people=show_people,
        has_people=any(stage in results.records for stage in ABOUT_PEOPLE),
        fewest=fewest,
        findings=findings(shown, warned),
        chapters=Body(shown, _draw(shown, folder / "figures", show_people), fewest).chapters(),
        quality=list(quality_tables(shown, fewest)),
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


def write_report(results: Folder, *, out: Folder | None = None, show_people: bool = False) -> Path:
    """Write report.html for a results folder, into `out` or else that folder, and return its path.

    Every run writes one that shows no home or id, and describes no group of fewer than five people. `show_people`
    adds those, until the next run.
    """
    folder = Path(str(out or results)).expanduser()
    with staged(folder) as draft:
        found = open_results(results)  # only now, since this may have waited for a run
        try:
            render(found, draft, show_people)
        except (LookupError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{results}: a file is not as geoforest wrote it ({type(error).__name__}: {error}). Run it again."
            ) from error
    return folder / REPORT
