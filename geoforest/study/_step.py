"""One stage on its way through a run: its inputs handed on, read and checked, then its work and its record."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

from geoforest._errors import Faults, InputError, TooLittleDataError
from geoforest._options import ReadingOptions
from geoforest._options.base import source_fields
from geoforest._parallel import Progress
from geoforest.study._record import input_files, record_of
from geoforest.study._stages import COMMANDS, Handed, Work

Bars = Callable[[str], Progress]
"""Gives the progress callback of a named step."""


class Step:
    def __init__(self, name: str, options: ReadingOptions, folder: Path, bars: Bars, *, in_study: bool = False) -> None:
        """`folder` is where its results end up. In a study, a stage with too little data is skipped, not refused."""
        self.name, self.stage, self.options, self.folder = name, COMMANDS[name], options, folder
        self.record = record_of(self.stage.command, options)
        self.work: Work | None = None
        self._bars, self._in_study, self._skipped = bars, in_study, ""
        self._final_paths: dict[Path, Path] = {}

    def _awaited(self) -> dict[str, Handed]:
        values = {key: getattr(self.options, key) for key in self.stage.takes}
        return {key: value for key, value in values.items() if isinstance(value, Handed)}

    def receive(self, folders: dict[str, Path], results: Path) -> None:
        """Take the inputs that these stages hand on. Their folders may be drafts, which will move into `results`."""
        from geoforest.io._folder import read_record

        needed = {field.name for field in source_fields(type(self.options)) if field.default is dataclasses.MISSING}
        for key, (stage, file) in self._awaited().items():
            if stage not in folders:
                continue
            if not (written := read_record(folders[stage])):
                raise InputError(
                    f"[{self.name}] takes its {key} from [{stage}], which has no results in {results}. Run that too."
                )
            path = folders[stage] / file if file in written.get("outputs", []) else None
            if path is not None:
                self._final_paths[path] = results / stage / file
            elif key in needed:
                self._skipped = f"[{stage}] wrote no {file}."
            else:
                self.record.warnings.append(f"[{stage}] wrote no {file}, so this goes without its {key}.")
            change: dict[str, Any] = {key: path}
            self.options = dataclasses.replace(self.options, **change)

    def prepare(self, faults: Faults) -> None:
        """Read and check the inputs that exist by now."""
        progress = self._bars(f"{self.name}: reading")
        with self.record.watching():
            faults.attempt(self._read, progress)
        progress(1, 1)

    def _read(self, progress: Progress) -> None:
        self.options = self.stage.adopt(self.options, self.folder)
        try:
            if self._awaited() or self._skipped:
                self.stage.precheck(self.options)
            else:
                self.work = self.stage.prepare(self.options, progress)
        except TooLittleDataError as error:
            if not self._in_study:
                raise
            self._skipped = str(error)
        self.record.inputs = input_files(self.options)

    def protected_inputs(self) -> list[Path]:
        """The inputs that no result may replace. A file that is there to be edited is written anew with its edits."""
        edited = [(self.folder / name).resolve() for name in self.stage.edited]
        return [path for path in self.record.inputs if path.resolve() not in edited]

    def carry_out(self, draft: Path, workers: int | None, hashes: dict[Path, str | None]) -> str:
        from geoforest.io._folder import sha256

        try:
            summary = self._work_in(draft, workers)
        except InputError as error:
            raise InputError(*map(self._as_published, error.faults)) from None
        record = self.record
        hashes |= {final: sha256(path) for path, final in self._final_paths.items()}
        record.inputs = [self._final_paths.get(path, path) for path in record.inputs]
        record.warnings = [self._as_published(message) for message in record.warnings]
        record.options = record_of(record.command, self.options).options
        record.options |= {
            key: self._final_paths.get(record.options[key], record.options[key]) for key in self.stage.takes
        }
        record.write(draft, hashes)
        return self._as_published(summary)

    def _work_in(self, draft: Path, workers: int | None) -> str:
        if self.work is None and not self._skipped:
            faults = Faults()
            self.prepare(faults)
            faults.stop_if_any()
        draft.mkdir(exist_ok=True)
        if self.work is None:
            self.record.warnings.append(f"Skipped. {self._skipped}")
            return f"Skipped. {self._skipped}"
        progress = self._bars(self.name)
        with self.record.watching():
            summary = self.work.run(draft, workers, progress)
        progress(1, 1)
        return summary

    def _as_published(self, message: str) -> str:
        for path, final in self._final_paths.items():
            message = message.replace(str(path), str(final))
        return message
