"""Running stages: check every input, do the work, and only then touch the results folder."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from geoforest._core.cluster import on_cluster
from geoforest._core.errors import Faults, InputError, some, suggest, warn
from geoforest._core.inputs import PathInput
from geoforest._core.options import ReadingOptions
from geoforest._core.parallel import Progress, silent, working_with
from geoforest._core.public import as_keywords, public
from geoforest._stages import SECTIONS
from geoforest.study._overview import write_overview
from geoforest.study._record import Hashes, Record
from geoforest.study._schedule import Schedule
from geoforest.study._step import Bars, Step
from geoforest.study._study_file import Study, read_study


def no_bars(name: str) -> Progress:
    return silent


@dataclass(frozen=True, repr=False)
class StudyResult:
    """What a run found, and where its files are."""

    folder: Path
    """The results folder."""
    findings: dict[str, str]
    """A few sentences for each stage that was run."""
    warnings: list[str]
    """Every warning, each led by the name of its stage."""
    title: str = ""
    note: str = ""
    unchanged: tuple[str, ...] = ()
    """The stages that needed no work."""
    failures: tuple[str, ...] = ()
    """Why the report or the QGIS project could not be made. The stages' results are whole all the same."""

    def summary(self) -> str:
        """What the command prints: each stage's findings, and where to read on."""
        lines = [text for text in (self.title, self.note) if text]
        width = max(map(len, self.findings)) + 2
        for name, text in self.findings.items():
            lines.append(name.ljust(width) + textwrap.indent(text, " " * width).lstrip())
        if self.unchanged:
            lines.append(f"Unchanged, and so skipped: {', '.join(self.unchanged)}.")
        report = self.folder / "report.html"
        if report.exists():
            lines.append(f"Start with {report}")
        lines.append(f"Results are in {self.folder}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


def run_command(
    name: str, options: ReadingOptions, out: Path, workers: int | None, bars: Bars, scheduler: str | None = None
) -> StudyResult:
    """Run one stage straight into `out`."""
    from geoforest.io.results.folder import read_record, staged

    faults = Faults()
    step = Step(name, options, out, bars, Hashes())
    with on_cluster(scheduler):
        step.prepare(faults, workers)
        faults.stop_if_any()
        earlier = read_record(out).get("command")
        if earlier not in (None, step.record.command):
            step.record.warnings.append(
                f"{out}: holds results of `geoforest {earlier}`. Those that are not replaced stay as they were."
            )
        with staged(out, step.protected_inputs()) as draft:
            step.carry_out(draft, workers)
            step.refuse_new_edits()
    return StudyResult(out, {name: step.record.summary}, step.record.warnings)


def _open_study(path: Path, only: Iterable[str], faults: Faults, record: Record) -> Study:
    """Read a study file, and keep `only` some of its sections if any are named."""
    with record.watching():
        study = read_study(path, faults)
    for name in only:
        if name not in study.sections and not faults.messages:
            faults.add(f"--only: {path} has no section '{name}'. {suggest(name, study.sections)}")
    chosen = {name: options for name, options in study.sections.items() if name in only or not only}
    return study._replace(sections=chosen)


def _in_study_terms(message: str) -> str:
    """A study file has keys where a command has flags."""
    return re.sub(
        r"(?<![\w/\\.'-])--(?!out\b|only\b|scheduler\b)([a-z][a-z0-9-]*)",
        lambda flag: f"`{flag[1].replace('-', '_')}`",
        message,
    )


def _add_stage(record: Record, name: str, stage: Record) -> None:
    record.warnings += [f"[{name}] {_in_study_terms(message)}" for message in stage.warnings]
    record.read += [{"stage": name, **each} for each in stage.read]
    record.seconds += stage.seconds


def run_file(
    path: Path,
    out: Path | None,
    only: Iterable[str],
    workers: int | None,
    bars: Bars,
    *,
    force: bool = False,
    scheduler: str | None = None,
) -> StudyResult:
    """Run a study file. Its faults are gathered before any long work, and the results are published all at once."""
    from geoforest.io.results.folder import DRAFT, writing

    out = path.parent / "results" if out is None else out.expanduser()
    only = list(only)
    options = {"study": path, "only": only, "workers": workers, "force": force, "scheduler": scheduler}
    record = Record("run", options, [path])
    faults = Faults()
    try:
        study = _open_study(path, only, faults, record)
        with writing(out), on_cluster(scheduler):
            schedule = Schedule(study.sections, path, out, bars, force=force)
            with schedule.remembering_tasks():
                schedule.prepare(faults, out / DRAFT, workers)
                faults.stop_if_any()
                failures = _work_and_publish(study, schedule, record, workers)
    except InputError as error:
        raise InputError(*map(_in_study_terms, error.faults)) from None
    return StudyResult(
        folder=out,
        findings={name: step.record.summary for name, step in schedule.steps.items()},
        warnings=record.warnings,
        title=study.title,
        note=study.note,
        unchanged=tuple(schedule.reused),
        failures=failures,
    )


def _work_and_publish(study: Study, schedule: Schedule, record: Record, workers: int | None) -> tuple[str, ...]:
    """Run the stages and write the report in a draft, which then replaces the results. Return what was not made."""
    from geoforest.io.results.folder import staged

    record.inputs += [file for step in schedule.steps.values() for file in step.protected_inputs()]
    with staged(schedule.out, record.inputs, resume=True) as draft:
        schedule.carry_out(draft, workers)
        stale = _sum_up(record, schedule, study)
        current = {name: schedule.folders[name] for name in study.all_sections if name not in stale}
        with record.watching(), working_with(workers):
            failures = write_overview(study, current, stale, schedule.out, draft, record)
        record.warnings += failures
        record.write(draft, schedule.hashes)
        schedule.refuse_new_edits()
    return failures


def _sum_up(record: Record, schedule: Schedule, study: Study) -> list[str]:
    """Add the stages to the run's record, and return those that are out of date."""
    from geoforest.io.paths import RUN_RECORD
    from geoforest.io.results.folder import read_record

    out = schedule.out
    foreign = [name for name in SECTIONS if name not in study.all_sections and read_record(out / name)]
    if foreign:
        record.warnings.append(
            f"{out}: the folders {some(foreign)} are from an earlier run; this study has no such sections."
        )
    stale = [name for name in schedule.out_of_date() if name not in foreign]
    if stale:
        record.warnings.append(
            f"{out}: the folders {some(stale)} rest on results that have changed. Run without --only."
        )
    record.resume["left_out"] = {name: schedule.hashes[out / name / RUN_RECORD] for name in [*foreign, *stale]}
    record.resume["out_of_date"] = stale
    for name, step in schedule.steps.items():
        _add_stage(record, name, step.record)
        record.options[name] = step.record.options
    record.resume["stages"] = {name: "unchanged" if name in schedule.reused else "run" for name in schedule.steps}
    return stale


def check_file(path: Path, bars: Bars) -> tuple[list[str], Record]:
    """Every fault, and a record with every warning and what was read."""
    faults = Faults()
    record = Record("check", {"study": path}, [path])
    out = path.parent / "results"
    study = faults.attempt(_open_study, path, (), faults, record)
    schedule = Schedule(study.sections if study else {}, path, out, bars, force=True)
    schedule.prepare(faults, out)
    for name, step in schedule.steps.items():
        if step.work is not None:
            with step.record.watching():
                faults.attempt(step.work.inspect)
        step.describe_inputs()
        record.inputs += step.record.inputs
        _add_stage(record, name, step.record)
    return [_in_study_terms(message) for message in faults.messages], record


@public()
def run_study(
    study: PathInput,
    *,
    out: PathInput | None = None,
    only: Iterable[str] | str = (),
    workers: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> StudyResult:
    """Run the sections of a study file, and write their results, the report and the QGIS project.

    A stage whose inputs, options and code are unchanged since the last run is skipped.

    Parameters
    ----------
    study
        The study file. `geoforest init` writes one to fill in. Its paths are relative to it.
    out
        The results folder; `results` beside the study file if not given.
    only
        Run just these sections, such as "scan". They take what they need from the earlier results of the others.
    workers
        The number of cores to use; all, up to eight, if not given. It changes no result.
    force
        Also work out the stages that are unchanged.
    scheduler
        The address of a Dask scheduler to send the tasks to. Only a large study gains from it.

    Returns
    -------
    StudyResult
        The folder, each stage's findings and the warnings. If only the report cannot be made, the results are kept,
        and `failures` says why.

    Raises
    ------
    InputError
        If any stage refuses its input. The results folder then stays as it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "lists.csv").write_text("first,second,count\\n1,0,80\\n0,1,60\\n1,1,20\\n")
    >>> _ = (folder / "study.toml").write_text("[capture]\\ntable = 'lists.csv'")
    >>> list(run_study(folder / "study.toml").findings)
    ['capture']
    >>> run_study(folder / "study.toml").unchanged
    ('capture',)
    """
    result = run_file(
        Path(study),
        None if out is None else Path(out),
        [only] if isinstance(only, str) else only,
        workers,
        no_bars,
        force=force,
        scheduler=scheduler,
    )
    for message in result.warnings:
        warn(message)
    return result


@public()
def check_study(study: PathInput) -> list[str]:
    """Read every input of a study file for its faults, without the long work and without writing anything.

    Doubts about the data come as `DataWarning`.

    Parameters
    ----------
    study
        The study file.

    Returns
    -------
    list of str
        A message for each fault. It is empty if the study can run.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = pathlib.Path(tempfile.mkdtemp())
    >>> _ = (folder / "lists.csv").write_text("first,second,count\\n1,0,80\\n0,1,60\\n1,1,20\\n")
    >>> _ = (folder / "study.toml").write_text("[capture]\\ntable = 'lists.csv'")
    >>> check_study(folder / "study.toml")
    []
    >>> (folder / "lists.csv").unlink()
    >>> len(check_study(folder / "study.toml"))
    1
    """
    faults, record = check_file(Path(study), no_bars)
    for message in record.warnings:
        warn(message)
    return [as_keywords(fault) for fault in faults]
