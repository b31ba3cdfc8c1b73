"""Running stages: check every input, do the work, and only then touch the results folder."""

import os
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from geoforest._core.cluster import on_cluster
from geoforest._core.errors import Faults, InputError, some, suggest, warn
from geoforest._core.options import ReadingOptions
from geoforest._core.parallel import Progress, silent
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
    findings: dict[str, str]
    """A few sentences for each stage that was run."""
    warnings: list[str]
    title: str = ""
    note: str = ""
    unchanged: tuple[str, ...] = ()
    """The stages that needed no work."""
    failures: tuple[str, ...] = ()
    """Why the report or the QGIS project could not be made. The stages' results are whole all the same."""

    def summary(self) -> str:
        width = max(map(len, self.findings)) + 2
        stages = [
            name.ljust(width) + textwrap.indent(text, " " * width).lstrip() for name, text in self.findings.items()
        ]
        stages += [f"Unchanged, and so skipped: {', '.join(self.unchanged)}."] * bool(self.unchanged)
        stages += [f"Start with {self.folder / 'report.html'}"] * (self.folder / "report.html").exists()
        return "\n".join([*filter(None, [self.title, self.note]), *stages, f"Results are in {self.folder}"])

    def __repr__(self) -> str:
        return self.summary()


def run_command(
    name: str, options: ReadingOptions, out: Path, workers: int | None, bars: Bars, scheduler: str | None = None
) -> StudyResult:
    """Run one stage straight into `out`."""
    from geoforest.io.results.folder import read_record, staged

    faults, step = Faults(), Step(name, options, out, bars, Hashes())
    with on_cluster(scheduler):
        step.prepare(faults, workers)
        faults.stop_if_any()
        if (earlier := read_record(out).get("command")) not in (None, step.record.command):
            step.record.warnings.append(
                f"{out}: holds results of `geoforest {earlier}`. Those that are not replaced stay as they were."
            )
        with staged(out, step.protected_inputs()) as draft:
            step.carry_out(draft, workers)
            step.refuse_new_edits()
    return StudyResult(out, {name: step.record.summary}, step.record.warnings)


def _open_study(path: Path, only: Iterable[str], faults: Faults, record: Record) -> Study:
    with record.watching():
        study = read_study(path, faults)
    for name in only:
        if name not in study.sections and not faults.messages:
            faults.add(f"--only: {path} has no section '{name}'. {suggest(name, study.sections)}")
    return study._replace(
        sections={name: options for name, options in study.sections.items() if name in only or not only}
    )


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
    from geoforest.io.results.folder import DRAFT, staged, writing

    out, only = path.parent / "results" if out is None else out.expanduser(), list(only)
    options = {"study": path, "only": only, "workers": workers, "force": force, "scheduler": scheduler}
    faults, record = Faults(), Record("run", options, [path])
    try:
        study = _open_study(path, only, faults, record)
        with writing(out), on_cluster(scheduler):
            schedule = Schedule(study.sections, path.parent, out, bars, force=force)
            steps = schedule.steps
            with schedule.remembering_tasks():
                schedule.prepare(faults, out / DRAFT, workers)
                faults.stop_if_any()
                inputs = [path, *(file for step in steps.values() for file in step.protected_inputs())]
                record.inputs = inputs
                with staged(out, inputs, resume=True) as draft:
                    schedule.carry_out(draft, workers)
                    stale = _sum_up(record, schedule, study)
                    with record.watching():
                        current = {name: schedule.folders[name] for name in study.all_sections if name not in stale}
                        failures = write_overview(current, stale, study.title, study.note, out, draft, record)
                    record.warnings += failures
                    record.write(draft, schedule.hashes)
                    schedule.refuse_new_edits()
    except InputError as error:
        raise InputError(*map(_in_study_terms, error.faults)) from None
    findings = {name: step.record.summary for name, step in steps.items()}
    return StudyResult(out, findings, record.warnings, study.title, study.note, tuple(schedule.reused), failures)


def _sum_up(record: Record, schedule: Schedule, study: Study) -> list[str]:
    """Add the stages to the run's record, and return those that are out of date."""
    from geoforest.io.paths import RUN_RECORD
    from geoforest.io.results.folder import read_record

    out = schedule.out
    if foreign := [name for name in SECTIONS if name not in study.all_sections and read_record(out / name)]:
        record.warnings.append(
            f"{out}: the folders {some(foreign)} are from an earlier run; this study has no such sections."
        )
    if stale := [name for name in schedule.out_of_date() if name not in foreign]:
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
    faults, record, out = Faults(), Record("check", {"study": path}, [path]), path.parent / "results"
    study = faults.attempt(_open_study, path, (), faults, record)
    schedule = Schedule(study.sections if study else {}, path.parent, out, bars, force=True)
    schedule.prepare(faults, out)
    for name, step in schedule.steps.items():
        if step.work is not None:
            with step.record.watching():
                faults.attempt(step.work.inspect)
        step.describe_inputs()
        record.inputs += step.record.inputs
        _add_stage(record, name, step.record)
    return [_in_study_terms(message) for message in faults.messages], record


def run_study(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    only: Iterable[str] | str = (),
    workers: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> StudyResult:
    """Run the sections of a study file, or `only` some, into `out` or else `results` beside the file.

    Stages whose inputs, options and code are unchanged are skipped, unless `force` is set. `scheduler` is the address
    of a Dask cluster. If any stage refuses its input, `InputError` is raised and the results folder stays as it was.
    If only the report cannot be made, the results are kept, and a warning and the result's `failures` say why.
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


def check_study(study: str | os.PathLike[str]) -> list[str]:
    """Every fault of every input of a study file; an empty list if it can run. Doubts come as `DataWarning`."""
    faults, record = check_file(Path(study), no_bars)
    for message in record.warnings:
        warn(message)
    return faults
