"""A copy of a results folder that is safe to pass on. Only what is known to be safe goes into it."""

import fnmatch
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.stage import SharingTerms
from geoforest._stages import COMMANDS
from geoforest.io.paths import RUN_RECORD, is_clutter
from geoforest.io.results.folder import left_out, read_record, staged, written_files
from geoforest.study._record import RESULTS_FORMAT, Record
from geoforest.study._runner import StudyResult

KEY_FILE = "share.key"
_SHORTEST_KEY = 16
_BY_COMMAND = {stage.command: stage for stage in COMMANDS.values()}
_NOTICE = """\
This is a masked copy of geoforest results.

- Ids are replaced. Fixes, homes, visits and village places are left out. Dates are months, and figures are rounded.
- Trips are cut within about {cut:,.0f} m of any home or village place.
- Each person's trips and places are moved together by {least:,.0f} to {most:,.0f} m in a secret direction.
  Do not use them to find a site, or to read a raster.
- pooled_use.geojson is where it belongs. Cells seen for fewer than {people} people are suppressed.
- Summaries of fewer than {people} people are left out of the tables, or their cells are empty.

It still shows from which village somebody comes and roughly where they go. A person who knows them may recognise them.
"""


def share_results(
    results: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    key_file: str | os.PathLike[str] | None = None,
    village_radius_m: float = 500,
    cell_m: float = 500,
    min_people: int = 5,
) -> StudyResult:
    """Write a copy of a results folder with ids replaced, homes hidden, dates coarsened and rare cells suppressed.

    Parameters
    ----------
    key_file
        Holds the secret key, and is made if it does not exist: `share.key` in `results` if not given. The same key
        gives the same copy. Never pass it on.
    village_radius_m
        The scale at which homes are hidden. Raise it for scattered villages.
    cell_m, min_people
        The size of the pooled cells, and the fewest people for whom a cell or a summary is shown.
    """
    results, out = Path(results).expanduser(), Path(out).expanduser()
    if not (100 <= village_radius_m <= 100_000 and 100 <= cell_m <= 100_000 and min_people >= 2):
        raise InputError("--village-radius-m and --cell-m must be from 100 to 100,000, and --min-people at least 2.")
    stages = _stage_records(results)
    key_path = results / KEY_FILE if key_file is None else Path(key_file).expanduser()
    _check_destination(results, out, key_path)
    record = Record("share", {"village_radius_m": village_radius_m, "cell_m": cell_m, "min_people": min_people})
    findings = {}
    with staged(out) as draft:
        with record.watching():
            terms = SharingTerms(_key(key_path), village_radius_m, cell_m, min_people)
            if unused := left_out(results):
                warn(f"{results}: the folders {some(unused)} are out of date or of another study, and are not copied.")
            for folder, stored in stages.items():
                if folder != results and folder.name in unused:
                    continue
                name = folder.relative_to(results)
                (draft / name).mkdir(exist_ok=True)
                mask = _BY_COMMAND[stored["command"]].mask if stored.get("outputs") else None
                masked = mask(folder, stored, draft / name, terms) if mask else ""
                copied = _copy_impersonal(folder, stored, draft / name, min_people)
                findings[name.name or stored["command"]] = masked + copied
        notice = _NOTICE.format(
            cut=3 * village_radius_m, least=village_radius_m, most=1.5 * village_radius_m, people=min_people
        )
        (draft / "README.txt").write_text(notice, encoding="utf-8", newline="\n")
        # Warnings and inputs name files and people, and a hash would let a guess at a home be tested.
        Record(record.command, record.options, seconds=record.seconds).write(draft)
    for message in record.warnings:
        warn(message)
    return StudyResult(out, findings, record.warnings, note=f"The key is in {key_path}. Keep it, and never pass it on.")


def _stage_records(results: Path) -> dict[Path, dict[str, Any]]:
    folders = [results, *sorted(path for path in results.glob("*") if path.is_dir() and not path.name.startswith("."))]
    commands = {stage.command for stage in COMMANDS.values()}
    records = {folder: record for folder in folders if (record := read_record(folder)).get("command") in commands}
    if not records:
        inner = f" Did you mean {results / 'results'}?" * (results / "results").is_dir()
        raise InputError(
            f"{results}: holds no results with their run.json. Name the folder that a command wrote.{inner}"
        )
    for folder, record in records.items():
        if record.get("format") != RESULTS_FORMAT:
            raise InputError(
                f"{folder}: its format {record.get('format')} is not one that this release reads. Upgrade geoforest."
            )
    return records


def _check_destination(results: Path, out: Path, key_path: Path) -> None:
    """Whatever else is in the folder would be passed on with the copy."""
    if results.resolve().is_relative_to(out.resolve()) or key_path.resolve().is_relative_to(out.resolve()):
        raise InputError(f"{out}: would hold the unmasked results or the key. Choose a new folder with --out.")
    earlier = read_record(out)
    own = [*earlier.get("outputs", []), RUN_RECORD] if earlier.get("command") == "share" else []
    if others := [name for name in written_files(out) if name not in own and not is_clutter(Path(name).name)]:
        raise InputError(f"{out}: holds {some(others)}, which would be passed on too. Choose a new folder with --out.")


def _key(path: Path) -> bytes:
    if not path.exists():
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(secrets.token_hex(32) + "\n")
        except OSError as error:
            raise InputError(f"{path}: cannot write a new key ({error}). Name another place with --key-file.") from None
    key = path.read_bytes().removeprefix(b"\xef\xbb\xbf").strip()
    if len(key) < _SHORTEST_KEY:
        raise InputError(
            f"{path}: a key of under {_SHORTEST_KEY} characters can be guessed. Name a file that does not exist yet, "
            "and a strong key is put in it."
        )
    return key


def _copy_impersonal(folder: Path, stored: dict[str, Any], copy: Path, min_people: int) -> str:
    """Copy the files that are about nobody, less whatever in them describes too few people."""
    from geoforest.io.results.writing import write_csv
    from geoforest.report._results import Results
    from geoforest.report._small_groups import suppressed_tables, too_few, withheld_files

    name, stage = next((name, stage) for name, stage in COMMANDS.items() if stage.command == stored["command"])
    results = Results({name: folder})
    present = set(written_files(folder))
    outputs = [file for file in stored.get("outputs", []) if file in present]
    try:
        if few := too_few(results, min_people).get(name):
            return f"The summaries are withheld, because they describe fewer than {min_people} people: {few}."
        tables = suppressed_tables(results, name, min_people) if name in results else {}
        unsafe = withheld_files(results, name, min_people) if name in results else []
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder}: a file is not as geoforest wrote it ({type(error).__name__}: {error}). Run it again."
        ) from error
    allowed = [file for file in outputs if _matches(file, stage.about_nobody) and not _matches(file, unsafe)]
    thinned = [file for file in allowed if file.removesuffix(".csv") in tables]
    for file in allowed:
        (copy / file).parent.mkdir(parents=True, exist_ok=True)
        if file in thinned:
            write_csv(tables[file.removesuffix(".csv")], copy / file)
        else:
            shutil.copyfile(folder / file, copy / file)
    withheld = [file for file in outputs if not (copy / file).exists()]
    summary = f"{counted(len(allowed) - len(thinned), 'file')} copied unchanged, and {len(withheld):,} withheld."
    return f"{summary} Small groups are suppressed in {some(thinned)}." if thinned else summary


def _matches(file: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch.fnmatch(file, pattern) for pattern in patterns)
