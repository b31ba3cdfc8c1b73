"""Tasks that are shared with forked copies: the same results and errors as without them, and no copy left behind."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import psutil
import pytest

from geoforest import DataWarning, InputError
from geoforest._core.errors import warn
from geoforest._core.forks import can_fork
from geoforest._core.parallel import forked_or_in_turn, in_order, silent, worker_count, working_with

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
FIRST_PROCESS = os.getpid()


def forked(task, count, workers=3):
    return in_order(task, range(count), workers, silent, forking=True)


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture
def shared(tmp_path):
    """Wraps a task, so that the first waits until a copy has begun another."""

    def wrap(task):
        (tmp_path / "begun").unlink(missing_ok=True)

        def waiting(number):
            if os.getpid() != FIRST_PROCESS:
                (tmp_path / "begun").touch()
            wait_until((tmp_path / "begun").exists)
            return task(number)

        return waiting

    return wrap


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    def held():
        process = psutil.Process()
        return set(process.children()), process.num_fds(), gc.get_threshold()

    gc.collect()
    before = held()
    yield
    assert held() == before


def test_results_and_warnings_come_in_order(shared):
    def task(number):
        warn(f"task {number}")
        return os.getpid(), bytes([number]) * 100_000 * (number % 30)  # some are larger than a pipe

    with pytest.warns(DataWarning) as given:
        processes, contents = zip(*forked(shared(task), 100), strict=True)
    assert list(contents) == [bytes([number]) * 100_000 * (number % 30) for number in range(100)]
    assert [str(each.message) for each in given] == [f"task {number}" for number in range(100)]
    assert processes[0] == FIRST_PROCESS
    assert 2 <= len(set(processes)) <= 3


@pytest.mark.parametrize("first_bad", [0, 1, 7])
def test_the_earliest_error_is_raised_in_its_turn(shared, first_bad):
    def task(number):
        if number >= first_bad:
            raise InputError(f"task {number}")
        return number

    found = []
    with pytest.raises(InputError, match=f"^task {first_bad}$"):
        found.extend(forked(shared(task), 20))
    assert found == list(range(first_bad))


@pytest.mark.parametrize("mishap", [signal.SIGKILL, signal.SIGINT])
def test_the_tasks_of_a_copy_that_dies_are_done_all_the_same(shared, mishap, capfd):
    def task(number):
        if os.getpid() != FIRST_PROCESS:
            os.kill(os.getpid(), mishap)
        return number**2

    assert list(forked(shared(task), 50)) == [number**2 for number in range(50)]
    assert capfd.readouterr() == ("", "")


def test_a_copy_that_waits_for_a_lock_is_given_up_and_one_that_works_is_not(shared, monkeypatch):
    monkeypatch.setattr("geoforest._core.forks._PATIENCE_S", 0.3)
    held_at_the_fork = threading.Lock()
    held_at_the_fork.acquire()

    def hang(number):
        if os.getpid() != FIRST_PROCESS:
            held_at_the_fork.acquire()
        return number

    def work(number):
        while os.getpid() != FIRST_PROCESS and time.process_time() < 1:
            pass
        return os.getpid()

    assert list(forked(shared(work), 2))[1] != FIRST_PROCESS
    assert list(forked(shared(hang), 9)) == list(range(9))


def test_a_result_that_cannot_be_sent_is_made_here(shared):
    assert [made() for made in forked(shared(lambda number: lambda: number), 5)] == [0, 1, 2, 3, 4]


def test_a_warning_of_a_library_is_not_lost(shared):
    def task(number):
        warnings.warn(f"task {number}", UserWarning, stacklevel=1)

    with pytest.warns(UserWarning, match="task") as given:
        list(forked(shared(task), 6))
    assert sorted(str(each.message) for each in given) == [f"task {number}" for number in range(6)]


def test_without_room_for_a_copy_the_work_is_done_here(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert list(forked(lambda number: (number, os.getpid()), 3)) == [(number, FIRST_PROCESS) for number in range(3)]


def test_few_tasks_run_ahead_of_a_reader_who_stops(tmp_path):
    results = forked(lambda number: (tmp_path / str(number)).touch(), 500, workers=2)
    next(results)
    wait_until((tmp_path / "12").exists)
    results.close()
    assert len(list(tmp_path.iterdir())) == 13


def test_tasks_may_fork_in_their_turn(shared):
    def task(number):
        return forked_or_in_turn(lambda other: number * other, range(3))

    assert list(forked(shared(task), 4, workers=2)) == [[0, number, 2 * number] for number in range(4)]


def test_no_fork_beside_a_thread_that_is_at_work():
    stop = threading.Event()
    daemon, other = (threading.Thread(target=stop.wait, daemon=is_daemon) for is_daemon in (True, False))
    try:
        daemon.start()
        assert can_fork()
        other.start()
        assert set(forked(lambda number: os.getpid(), 9)) == {FIRST_PROCESS}
        with working_with(3):
            assert set(forked_or_in_turn(lambda number: threading.get_ident(), range(9))) == {threading.get_ident()}
    finally:
        stop.set()
        daemon.join()
        other.join()


def test_a_run_with_one_worker_has_one_in_its_tasks_too():
    with working_with(5):
        assert worker_count(None) == 5
        assert list(forked(lambda number: worker_count(None), 2, workers=1)) == [1, 1]


def test_copies_end_when_the_first_process_is_killed():
    program = (
        "import time; from geoforest._core.forks import with_copies\n"
        "for _ in with_copies(lambda number: bytes(2_000_000 * (number == 1)), 99, copies=2, ahead=4):\n"
        "    print(flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        copies = psutil.Process(first.pid).children()
        first.kill()
        assert len(copies) == 2  # one waits for a ticket, and the other for room in its pipe
        assert first.stdout.read() == b""  # which returns only when no copy holds this pipe any more
