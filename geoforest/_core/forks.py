"""Sharing tasks with forked copies of this process, for work that is mostly Python.

Python runs one thread at a time, so a second thread saves little on such work. A copy starts in about 20 ms with every
library and input in place, and shares their memory. A new process, as the pools of the standard library start by
default, would need seconds and 300 MB for the imports alone. Their forking pools outlive a parent that is killed.

The copies only help. This process takes tasks too, and if anything goes wrong it does the rest alone. So results,
errors and tracebacks are the same without them.
"""

import gc
import os
import select
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Generic, NoReturn, TypeVar

R = TypeVar("R")

_TICKET_BYTES = 4
_PIPE_BYTES = 2**20  # the most that Linux allows by default; a copy waits while its pipe is full
_MOST_TICKETS = 1000  # so many fit in the smallest pipe
_PATIENCE_S = 5
_NEVER = 2**30
IDLE_THREAD = "geoforest-idle"
"""How the name of a thread starts that only waits, and so does not stand in the way of a fork."""


def can_fork() -> bool:
    """Only on Linux, and not while other threads are at work, as the copy would find their work half done.

    Daemon threads, such as those of a notebook or a progress bar, are taken to have nothing to do with the tasks.
    """
    others = set(threading.enumerate()) - {threading.current_thread()}
    return sys.platform == "linux" and all(other.daemon or other.name.startswith(IDLE_THREAD) for other in others)


def with_copies(task: Callable[[int], R], count: int, *, copies: int, ahead: int) -> Generator[R, None, None]:
    """Yield `task(0)`, `task(1)` and so on. At most `ahead` tasks are begun before their turn.

    The first is done in this process, so that the libraries and kernels that it loads are there the next time.
    """
    done: dict[int, R] = {}
    turn = 0
    with _old_objects_left_alone(), closing(_Team(task)) as team:
        issued = min(ahead, count, _MOST_TICKETS)
        is_going_well = team.start(copies, range(1, issued))
        done[0] = task(0)
        while is_going_well and turn < count:
            if turn not in done:
                is_going_well = team.add_result(done)
                continue
            if issued < count:
                team.issue(issued)
                issued += 1
            yield done.pop(turn)
            turn += 1
    for number in range(turn, count):
        yield done.pop(number) if number in done else task(number)


@contextmanager
def _old_objects_left_alone() -> Iterator[None]:
    """Put off the full search for garbage. It writes to every object, and so ends the sharing of their memory."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, _NEVER)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)


class _Team(Generic[R]):
    """This process and its copies. Whichever is free takes the next ticket, a task's number, from one pipe."""

    def __init__(self, task: Callable[[int], R]) -> None:
        self._task = task
        self._tickets, self._new_tickets = os.pipe()
        os.set_blocking(self._tickets, False)  # another may be quicker to take a ticket
        self._results: dict[int, Connection] = {}
        """The pipe from each copy, by its process id."""

    def start(self, copies: int, tickets: range) -> bool:
        """False if the system refuses, as when memory is short."""
        for number in tickets:
            self.issue(number)
        try:
            for _ in range(copies):
                self._fork()
        except OSError:
            return False
        return True

    def issue(self, number: int) -> None:
        os.write(self._new_tickets, number.to_bytes(_TICKET_BYTES))

    def add_result(self, done: dict[int, R]) -> bool:
        """Fetch a result from a copy, or else do a task, or else wait. False if a task failed or a copy is lost."""
        pipes = list(self._results.values())
        try:
            if not wait(pipes, timeout=0) and (number := self._take_ticket()) is not None:
                done[number] = self._task(number)
            else:
                ready = self._wait(pipes)
                done.update(pipe.recv() for pipe in pipes if pipe in ready)
        except Exception:  # it is raised again in its turn, after those of any earlier task
            return False
        return True

    def close(self) -> None:
        for process_id, pipe in self._results.items():
            with suppress(ProcessLookupError, ChildProcessError):  # a program may leave its children to the system
                os.kill(process_id, signal.SIGKILL)
                os.waitpid(process_id, 0)
            pipe.close()
        os.close(self._tickets)
        os.close(self._new_tickets)

    def _wait(self, pipes: list[Connection]) -> list[object]:
        """The pipes that have a result. A copy hangs if it needs a lock that another thread held at the fork."""
        ticks = None
        while not (ready := wait(pipes, timeout=_PATIENCE_S)):
            before = ticks
            ticks = [_processor_ticks(process_id) for process_id in self._results]
            if ticks == before:
                raise TimeoutError("No copy is working.")
        return list(ready)

    def _take_ticket(self) -> int | None:
        try:
            ticket = os.read(self._tickets, _TICKET_BYTES)
        except BlockingIOError:
            return None
        if not ticket:
            raise EOFError("The first process has ended.")
        return int.from_bytes(ticket)

    def _fork(self) -> None:
        import fcntl

        reading, writing = os.pipe()
        incoming = Connection(reading, writable=False)
        with Connection(writing, readable=False) as outgoing, warnings.catch_warnings():
            with suppress(OSError):
                fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
            warnings.filterwarnings("ignore", "This process .* is multi-threaded")  # `can_fork` has looked at them
            process_id = os.fork()
            if not process_id:
                self._serve(outgoing, inherited=[incoming, *self._results.values()])
        self._results[process_id] = incoming

    def _serve(self, outgoing: Connection, inherited: list[Connection]) -> NoReturn:
        """All that a copy does. It ends at the first error, without a word and without clearing anything up."""
        try:
            # With these closed, the pipes break when the first process ends, even if that is killed.
            os.close(self._new_tickets)
            for pipe in inherited:
                pipe.close()
            gc.freeze()  # the garbage is the first process's to clear, as that may remove temporary files
            warnings.showwarning = _give_up  # so the first process does the task again, and shows the warning
            tickets = select.poll()
            tickets.register(self._tickets, select.POLLIN)
            with redirect_stdout(None), redirect_stderr(None):
                while tickets.poll():
                    if (number := self._take_ticket()) is not None:
                        outgoing.send((number, self._task(number)))
        finally:
            os._exit(0)


def _processor_ticks(process_id: int) -> list[str]:
    """The time that a process has worked, in its own code and in the system's: fields 14 and 15 of its status."""
    _, _, from_third_field = Path(f"/proc/{process_id}/stat").read_text().rpartition(")")
    return from_third_field.split()[11:13]


def _give_up(*warning: object, **details: object) -> NoReturn:
    os._exit(0)
