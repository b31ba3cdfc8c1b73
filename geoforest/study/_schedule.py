"""The stages of one run: which are unchanged, which an interrupted run had finished, and which are still to do."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geoforest._core.errors import Faults, InputError
from geoforest._core.options import ReadingOptions
from geoforest._stages import SECTIONS
from geoforest.study._fingerprint import code_version
from geoforest.study._record import Hashes
from geoforest.study._step import Bars, Step

CACHE = ".cache"


class Schedule:
    def __init__(self, sections: dict[str, ReadingOptions], home: Path, out: Path, bars: Bars, *, force: bool) -> None:
        self.out, self._force, self.hashes = out, force, Hashes()
        self.steps = {
            name: Step(name, options, out / name, bars, self.hashes, home) for name, options in sections.items()
        }
        self.folders = {name: out / name for name in SECTIONS if name not in sections}
        """Where the results of each stage are, once it has any. One that is not run now has its earlier ones."""
        self.reused: list[str] = []

    @contextmanager
    def remembering_tasks(self) -> Iterator[None]:
        """Keep single tasks' results for the next run, unless this one is refused or cannot write."""
        from geoforest.io.results.cache import Cache

        folder = self.out / CACHE
        before = set(folder.rglob("*"))
        for name, step in self.steps.items():
            step.cache = Cache(folder / name, code_version(), afresh=self._force)
        try:
            yield
        except (InputError, OSError):
            for path in [*sorted(set(folder.rglob("*")) - before, reverse=True), folder]:
                with suppress(OSError):
                    path.rmdir() if path.is_dir() else path.unlink()
            raise
        for name, step in self.steps.items():
            if step.cache is not None and name not in self.reused:
                step.cache.forget_unused()

    def _reuse(self, step: Step, *places: Path) -> bool:
        for place in () if self._force else places:
            if step.is_done_in(place):
                self.folders[step.name] = place
                self.reused.append(step.name)
                return True
        return False

    def prepare(self, faults: Faults, draft: Path, workers: int | None = None) -> None:
        """Read and check every input that exists already, but for the stages that need no work."""
        for name, step in self.steps.items():
            faults.attempt(step.receive, self.folders, self.out)
            faults.attempt(step.refuse_open_edits)
            if not self._reuse(step, self.out / name, draft / name):
                step.prepare(faults, workers)

    def carry_out(self, draft: Path, workers: int | None) -> None:
        for name, step in self.steps.items():
            if name in self.reused:
                continue
            step.receive(self.folders, self.out)
            # A stage that was run again may have handed on the same as before.
            if step.work is None and self._reuse(step, self.out / name, draft / name):
                continue
            shutil.rmtree(draft / name, ignore_errors=True)
            for path in [path for path in self.hashes if path.is_relative_to(draft / name)]:
                del self.hashes[path]
            step.carry_out(draft / name, workers)
            self.folders[name] = draft / name
        for path in set(draft.iterdir()) - set(self.folders.values()):  # left by an interrupted run
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def refuse_new_edits(self) -> None:
        for name, step in self.steps.items():
            if self.folders[name] != step.folder:
                step.refuse_new_edits()

    def out_of_date(self) -> list[str]:
        """The stages left out of this run whose results rest on others that have since changed."""
        from geoforest.io.results.folder import read_record

        stale: list[str] = []
        for name in [name for name in SECTIONS if name not in self.steps]:
            offers = {handed for each in SECTIONS[name].takes.values() for handed in each}
            for used in read_record(self.out / name).get("inputs", []):
                stage, file = ("", "", *Path(used["path"]).parts)[-2:]
                changed = (stage, file) in offers and (
                    stage in stale
                    or (read_record(self.folders[stage]) and self.hashes[self.folders[stage] / file] != used["sha256"])
                )
                stale += [name] * bool(changed and name not in stale)
        return stale
