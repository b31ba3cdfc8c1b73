"""Running stages: check every input, do the work, and only then touch the results folder."""

import os
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from geoforest._errors import Faults, InputError, some, suggest, warn
from geoforest._options import ReadingOptions
from geoforest._parallel import Progress, silent
from geoforest.study._record import Record
from geoforest.study._stages import SECTIONS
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

    def summary(self) -> str:
        width = max(map(len, self.findings)) + 2
        stages = [
            name.ljust(width) + textwrap.indent(text, " " * width).lstrip() for name, text in self.findings.items()
        ]
        return "\n".join([*filter(None, [self.title, self.note]), *stages, f"Results are in {self.folder}"])

    def __repr__(self) -> str:
        return self.summary()


def run_command(name: str, options: ReadingOptions, out: Path, workers: int | None, bars: Bars) -> StudyResult:
    """Run one stage straight into `out`."""
    from geoforest.io._folder import read_record, staged

    faults = Faults()
    step = Step(name, options, out, bars)
    step.prepare(faults)
    faults.stop_if_any()
    if (earlier := read_record(out).get("command")) not in (None, step.record.command):
        step.record.warnings.append(
            f"{out}: holds results of `geoforest {earlier}`. Those that are not replaced stay as they were."
        )
    with staged(out, step.protected_inputs()) as draft:
        summary = step.carry_out(draft, workers, {})
    return StudyResult(out, {name: summary}, step.record.warnings)


def _prepare(sections: dict[str, ReadingOptions], out: Path, faults: Faults, bars: Bars) -> dict[str, Step]:
    steps = {name: Step(name, options, out / name, bars, in_study=True) for name, options in sections.items()}
    for step in steps.values():
        # What a stage that is not run now would hand on comes from its earlier results.
        faults.attempt(step.receive, {name: out / name for name in SECTIONS if name not in steps}, out)
        step.prepare(faults)
    return steps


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
        r"(?<![\w/\\.'-])--(?!out\b|only\b)([a-z][a-z0-9-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", message
    )


def _add_stage(record: Record, name: str, stage: Record) -> None:
    record.warnings += [f"[{name}] {_in_study_terms(message)}" for message in stage.warnings]
    record.seconds += stage.seconds


def run_file(path: Path, out: Path | None, only: Iterable[str], workers: int | None, bars: Bars) -> StudyResult:
    from geoforest.io._folder import read_record, staged

    out, only = path.parent / "results" if out is None else out, list(only)
    faults, record = Faults(), Record("run", {"study": path, "only": only, "workers": workers}, [path])
    try:
        study = _open_study(path, only, faults, record)
        stages = _prepare(study.sections, out, faults, bars)
        faults.stop_if_any()
        record.inputs += [file for stage in stages.values() for file in stage.record.inputs]
        if stale := [
            name for name in SECTIONS if not only and name not in stages and read_record(out / name).get("command")
        ]:
            record.warnings.append(
                f"{out}: the folders {some(stale)} are from an earlier run; this study has no such sections."
            )
        findings, hashes = dict[str, str](), dict[Path, str | None]()
        with staged(out, [path, *(file for stage in stages.values() for file in stage.protected_inputs())]) as draft:
            for name in list(stages):
                stage = stages.pop(name)  # frees its inputs for the next
                stage.receive({done: draft / done for done in findings}, out)
                findings[name] = stage.carry_out(draft / name, workers, hashes)
                _add_stage(record, name, stage.record)
                record.options[name] = stage.record.options
            record.write(draft, hashes)
    except InputError as error:
        raise InputError(*map(_in_study_terms, error.faults)) from None
    return StudyResult(out, findings, record.warnings, study.title, study.note)


def check_file(path: Path, bars: Bars) -> tuple[list[str], Record]:
    """Every fault, and a record with every warning."""
    faults, record = Faults(), Record("check", {"study": path}, [path])
    study = faults.attempt(_open_study, path, (), faults, record)
    for name, step in _prepare(study.sections if study else {}, path.parent / "results", faults, bars).items():
        if step.work is not None:
            with step.record.watching():
                faults.attempt(step.work.inspect)
        record.inputs += step.record.inputs
        _add_stage(record, name, step.record)
    return [_in_study_terms(message) for message in faults.messages], record


def run_study(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    only: Iterable[str] | str = (),
    workers: int | None = None,
) -> StudyResult:
    """Run the sections of a study file, or `only` some, into `out` or else `results` beside the file.

    If any stage refuses its input, `InputError` is raised and the results folder stays as it was.
    """
    result = run_file(
        Path(study), None if out is None else Path(out), [only] if isinstance(only, str) else only, workers, no_bars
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
