"""One stage on its way through a run: its inputs handed on, read and checked, then its work and its record."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geoforest._core.errors import Faults, InputError, TooLittleDataError
from geoforest._core.facts import gathering_facts
from geoforest._core.options import ReadingOptions, source_fields
from geoforest._core.parallel import Progress, working_with
from geoforest._core.stage import Handed, Work
from geoforest._stages import COMMANDS
from geoforest.study._fingerprint import fingerprint
from geoforest.study._record import Hashes, files_by_option, input_files, record_of

if TYPE_CHECKING:
    from geoforest.io.results.cache import Cache

Bars = Callable[[str], Progress]
"""Gives the progress callback of a named step."""


class Step:
    def __init__(
        self, name: str, options: ReadingOptions, folder: Path, bars: Bars, hashes: Hashes, home: Path | None = None
    ) -> None:
        """`folder` is where its results end up, and `home` is the folder of its study, if it has one.

        In a study, a stage with too little data is skipped, not refused.
        """
        self.name = name
        self.stage = COMMANDS[name]
        self.options = options
        self.folder = folder
        self.record = record_of(self.stage.command, options)
        self.work: Work | None = None
        self.cache: Cache | None = None
        self._bars = bars
        self._hashes = hashes
        self._home = home
        self._skipped = ""  # why the stage cannot run, if it cannot
        self._adopted = options  # with what the user has typed into the results
        self._files: dict[str, list[Path]] = {}  # behind each option
        self._final_paths: dict[Path, Path] = {}  # of the files that are handed on, which may still be in a draft
        self._edited = [(folder / name).resolve() for name in self.stage.edited]
        self._edits = self._edits_now()
        self._taken = list(self._awaited())
        self.makers = {handed.stage for handed in self._awaited().values()}
        """The stages that hand it an input."""

    def _edits_now(self) -> list[str | None]:
        return [Hashes()[path] for path in self._edited]

    def _awaited(self) -> dict[str, Handed]:
        """The inputs that an earlier stage has yet to hand on, by option."""
        values = {field.name: getattr(self.options, field.name) for field in source_fields(type(self.options))}
        return {key: value for key, value in values.items() if isinstance(value, Handed)}

    def receive(self, folders: dict[str, Path], results: Path) -> None:
        """Take the inputs that these stages hand on. Their folders may be drafts, which will move into `results`."""
        from geoforest.io.results.folder import read_record

        needed = {field.name for field in source_fields(type(self.options)) if field.default is dataclasses.MISSING}
        for key, handed in self._awaited().items():
            stage = handed.stage
            file = handed.file
            if stage not in folders:
                continue
            written = read_record(folders[stage])
            if not written and key in needed:
                raise InputError(
                    f"[{self.name}] takes its {key} from [{stage}], which has no results in {results}. Run that too."
                )
            path = folders[stage] / file if file in written.get("outputs", []) else None
            if path is not None:
                self._final_paths[path] = results / stage / file
            elif key in needed:
                self._skipped = f"[{stage}] wrote no {file}."
            elif not handed.is_extra:
                self.record.warnings.append(f"[{stage}] wrote no {file}, so this goes without its {key}.")
            change: dict[str, Any] = {key: path}
            self.options = dataclasses.replace(self.options, **change)

    def _fingerprint(self) -> str | None:
        if self._home is None or self._awaited():
            return None
        names = {path: f"[{final.parent.name}] {final.name}" for path, final in self._final_paths.items()}
        try:
            return fingerprint(self.options, self._home, names, self._edited, self._hashes)
        except InputError:  # reading the inputs will say why
            return None

    def is_done_in(self, folder: Path) -> bool:
        """Whether a folder holds whole results of these very inputs. If so its record becomes this step's."""
        from geoforest.io.results.folder import read_record

        stored = read_record(folder)
        if not stored.get("fingerprint") or stored["fingerprint"] != self._fingerprint():
            return False
        try:
            if any(self._hashes[folder / name] != stored["sha256"][name] for name in stored["outputs"]):
                return False
            if folder != self.folder and stored["edits_read"] != self._edits:
                return False
            self.record.warnings = list(stored["warnings"])
            self.record.summary = str(stored["summary"])
            self.record.read = list(stored["read"])
        except (KeyError, TypeError):  # a record that somebody has edited
            return False
        self.record.options = stored["options"]
        self.record.inputs = [self._final_paths.get(path, path) for path in input_files(self.options)]
        return True

    @contextmanager
    def _working(self, title: str) -> Iterator[Progress]:
        from geoforest.io.results.cache import using

        progress = self._bars(title)
        with self.record.watching(), using(self.cache):
            yield progress
        progress(1, 1)

    def prepare(self, faults: Faults, workers: int | None) -> None:
        """Read and check the inputs that exist by now."""
        with self._working(f"{self.name}: reading") as progress:
            faults.attempt(self._read, progress, workers)

    def _read(self, progress: Progress, workers: int | None) -> None:
        self.record.facts.clear()  # an early check of the user's own inputs has stated some already
        # Taken first, so that a file that changes during the run is not passed over by the next.
        self.record.resume["fingerprint"] = self._fingerprint()
        with gathering_facts(wanted=False):  # what it adopts is described when the stage reads it
            options = self.stage.adopt(self.options, self.folder)
        self._adopted = options
        try:
            if self._awaited() or self._skipped:
                self.stage.precheck(options)
            else:
                self.work = self.stage.prepare(options, progress, workers)
        except TooLittleDataError as error:
            if self._home is None:
                raise
            self._skipped = str(error)
        self._files = files_by_option(options)
        self.record.inputs = [file for files in self._files.values() for file in files]

    def describe_inputs(self) -> None:
        """Put what has been read so far into the record."""
        from geoforest.study._descriptions import descriptions

        self.record.read = descriptions(self.record.facts, self._files)
        for each in self.record.read:
            each["name"] = self._as_published(each["name"])
            each["files"] = [self._as_published(file) for file in each["files"]]

    def protected_inputs(self) -> list[Path]:
        """The inputs that no result may replace. A file that is there to be edited is written anew with its edits."""
        handed = {*self._final_paths, *self._final_paths.values()}
        return [path for path in self.record.inputs if path.resolve() not in self._edited and path not in handed]

    def refuse_open_edits(self) -> None:
        from geoforest.io.results.folder import refuse_open_edits

        for name in self.stage.edited:
            refuse_open_edits(self.folder / name)

    def refuse_new_edits(self) -> None:
        for path, before, now in zip(self._edited, self._edits, self._edits_now(), strict=True):
            if before != now:
                raise InputError(
                    f"{path}: was edited during the run, which would replace it. Run again to use the edits."
                )

    def carry_out(self, draft: Path, workers: int | None) -> None:
        """Do the work into a draft of the stage's folder, and write its record there."""
        record = self.record
        try:
            record.summary = self._as_published(self._work_in(draft, workers))
        except InputError as error:
            raise InputError(*map(self._as_published, error.faults)) from None
        self.work = None  # frees its inputs for the next
        record.warnings = [self._as_published(message) for message in record.warnings]
        self.describe_inputs()
        record.options = record_of(record.command, self._adopted).options
        record.options |= {key: self._final_paths.get(record.options[key], record.options[key]) for key in self._taken}
        record.resume |= {"edits_read": self._edits, "tasks": self.cache.tasks if self.cache else {}}
        hashes = Hashes({self._final_paths.get(path, path): self._hashes[path] for path in record.inputs})
        record.inputs = list(hashes)
        record.write(draft, hashes)

    def _work_in(self, draft: Path, workers: int | None) -> str:
        from geoforest.io.results.folder import written_files

        if self.work is None:
            faults = Faults()
            self.prepare(faults, workers)
            faults.stop_if_any()
        draft.mkdir(exist_ok=True)
        if self.work is None:
            self.record.warnings.append(f"Skipped. {self._skipped}")
            return f"Skipped. {self._skipped}"
        with self._working(self.name) as progress, working_with(workers):
            summary = self.work.run(draft, workers, progress)
            self.stage.keep_typed(self._adopted, self.folder, draft)
            if any(name.endswith((".tif", ".geojson")) for name in written_files(draft)):
                from geoforest.report._styles import write_styles

                write_styles(draft, written_files(draft))
        return summary

    def _as_published(self, message: str) -> str:
        """With the paths that the files handed on will have, not those in the draft."""
        for path, final in self._final_paths.items():
            message = message.replace(str(path), str(final))
        return message
