"""Memory, time and disk are bounded, and long work leaves room for short work."""

import concurrent.futures
import contextlib
import json
import os
import pathlib
import threading

import numpy as np
import pytest

from harness import NPY, Daemon, wait_until
from problems import charges, field, molecule, on_constants, pcm, shape, sphere
from surroundings import mounted

MIB = 2**20
SOURCE = charges([[0, 0, 0.5]], [1])
ENDLESS = {"steps": 1000000, "initial": 1, "source": "t"}


def private_bytes(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        resident, shared = map(int, pathlib.Path(f"/proc/{pid}/statm").read_text().split()[1:3])
        return (resident - shared) * os.sysconf("SC_PAGESIZE")
    return 0


def processor_seconds(daemon):
    ticks = pathlib.Path(f"/proc/{daemon.process.pid}/stat").read_text().split()[13:15]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def bounded(store, mebibytes):
    """A daemon whose private memory, with its builders', must stay within a quarter of the budget."""
    peak, done = [0], threading.Event()
    with Daemon(store, "--memory", f"{mebibytes}M") as daemon:
        def watch():
            while not done.wait(0.002):
                peak[0] = max(peak[0], sum(map(private_bytes, [daemon.process.pid, *daemon.builders()])))

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            yield daemon
        finally:
            done.set()
            watcher.join()
    assert 0 < peak[0] < 1.25 * mebibytes * MIB


@pytest.mark.large
def test_builds_that_cannot_fit_are_refused(tmp_path):
    with bounded(tmp_path, 150) as daemon:
        for request in field(np.random.default_rng(1).random((25000, 3))), sphere(60000):
            daemon.submit(request).refused(413, None, "estimated", "--memory")
        assert daemon.create(sphere(320)).solve(**SOURCE)["energy"] < 0 and not list(tmp_path.glob("*.part"))


@pytest.mark.large
def test_builds_that_fit_alone_take_turns(tmp_path):
    with bounded(tmp_path, 200) as daemon, concurrent.futures.ThreadPoolExecutor(3) as pool:
        replies = pool.map(daemon.submit, [sphere(30000 + 2000 * n, method="cpcm") for n in range(3)])
        assert [reply.status for reply in replies] == [201] * 3


@pytest.mark.large
def test_calls_take_turns_or_are_refused(tmp_path):
    with bounded(tmp_path, 150) as daemon, concurrent.futures.ThreadPoolExecutor(8) as pool:
        operator = daemon.create(on_constants(shape("disc", 2000), dt=0.01))

        def history(steps):
            return operator.post("solve?array=history", {"initial": 1, "steps": steps, "save_every": 1}, Accept=NPY)

        assert all(np.allclose(reply.array, 1) for reply in pool.map(history, [2500] * 8))
        history(20000).refused(413, None, "estimated", "--memory")
        operator.post("solve", b'{"initial": [' + b"1," * 5000000 + b"1]}").refused(413, None, "--memory")
        operator.post("solve", np.ones(12000000)).refused(413, None, "--memory")


@pytest.mark.large
def test_freed_memory_counts_as_free(tmp_path):
    with Daemon(tmp_path, "--memory", "100M") as daemon, concurrent.futures.ThreadPoolExecutor(24) as pool:
        operator = daemon.create(sphere(1280))
        batch = np.ones((65, operator["points"]))

        def send(_):
            wait_until(lambda: operator.post("solve", batch).status == 200)

        list(pool.map(send, range(288)))
        wait_until(lambda: daemon.status()["memory"]["private"] < 30 * MIB, 5)


def test_the_default_store_is_small_but_takes_one_larger_operator(tmp_path):
    with open(tmp_path / f"{'0' * 40}.wavecut", "wb") as old:
        old.truncate(5 << 30)
    with Daemon(tmp_path) as daemon:
        assert daemon.status()["disk"]["budget"] <= 4 << 30
        daemon.begin(sphere(1000000))
        arguments = wait_until(lambda: [words for pid in daemon.builders() if b"--builder" in (
            words := pathlib.Path(f"/proc/{pid}/cmdline").read_bytes().split(b"\0"))])[0]
        assert int(arguments[6]) >= 5 << 30  # the largest file that it may write
        daemon.create(sphere(80))
        assert daemon.status()["disk"]["used"] < MIB


def test_time_limit(tmp_path):
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(on_constants(shape("disc", 400), dt=0.01))
    with Daemon(tmp_path, "--time-limit", "0.5") as operator.daemon:
        operator.daemon.submit(sphere(1000000)).refused(413, None, "--time-limit")
        operator.post("solve", ENDLESS).refused(413, None, "--time-limit")
        wait_until(lambda: not operator.daemon.builders())
        assert np.allclose(operator.solve(initial=1)["values"], 1)


@pytest.mark.concurrent
def test_only_an_abandoned_build_is_cancelled(tmp_path):
    with Daemon(tmp_path, "--timeout", 1) as daemon:
        detached = daemon.begin(sphere(1000000))
        connection = daemon.connect()
        connection.request("POST", "/v1/operators", json.dumps(sphere(1100000)))
        wait_until(lambda: len(daemon.builders()) == 2)
        connection.close()
        assert "nobody" in wait_until(lambda: daemon.events("build_failed"))[0]["detail"]
        assert detached.state() == "building"
        detached.delete().expect(204)


def test_absurd_molecules_are_refused_at_once(daemon):
    random = np.random.default_rng(1)
    heap = molecule(random.normal(0, 1, (5000, 3)), np.full(5000, 1.7))
    daemon.submit(pcm(heap)).refused(413, "/geometry/positions", "overlap")
    spread = molecule(random.uniform(0, 30, (3000, 3)), np.full(3000, 1.7), probe=100)
    daemon.submit(pcm(spread)).refused(413, "/geometry/probe", "overlap")


@pytest.mark.concurrent
def test_short_calls_pass_long_ones(fresh):
    heat, quick = fresh.create(on_constants(shape("disc", 400), dt=0.01)), fresh.create(sphere(320))

    def idling():
        tasks = pathlib.Path(f"/proc/{fresh.process.pid}/task").iterdir()
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            return [os.sched_getscheduler(int(task.name)) == os.SCHED_IDLE for task in tasks]
        return [True]

    with contextlib.ExitStack() as stack:
        for _ in range(20):
            connection = stack.enter_context(contextlib.closing(fresh.connect()))
            connection.request("POST", heat.path + "/solve", json.dumps(ENDLESS))
        wait_until(lambda: sum(idling()) >= 20)
        assert quick.solve(**SOURCE)["energy"] < 0
    wait_until(lambda: not any(idling()))


@pytest.mark.unsanitized
def test_a_full_disk_evicts(tmp_path):
    wrapper = mounted('-t tmpfs -o mode=700,size=4m none', tmp_path)
    with Daemon(tmp_path, "--disk", "1G", wrapper=wrapper) as daemon:
        operators = [daemon.create(sphere(320, epsilon=2 + n)) for n in range(8)]
        assert sum(operator["bytes"] for operator in operators) > 4 * MIB
        assert operators[0].get().status == 404 and operators[-1].solve(**SOURCE)["energy"] < 0


@pytest.mark.unsanitized
def test_a_read_only_store_refuses_to_delete(tmp_path):
    wrapper = mounted('--bind -o ro "$0"', tmp_path)
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(sphere(80))
    with Daemon(tmp_path, wrapper=wrapper) as operator.daemon:
        operator.delete().refused(500, None, "Read-only")
        assert operator.solve(**SOURCE)["energy"] < 0


@pytest.mark.large
@pytest.mark.parametrize("share", [0.1, 0.5, 0.8, 0.9999])
def test_a_file_cut_during_a_solve_costs_that_request(fresh, share):
    request = on_constants(shape("disc", 400), dt=0.01, fill="truncated")
    operator = fresh.create(request)
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        before = processor_seconds(fresh)
        doomed = pool.submit(operator.post, "solve", {"steps": 30000, "initial": 1})
        wait_until(lambda: processor_seconds(fresh) > before + 0.05)
        os.truncate(fresh.store / f"{operator.id}.wavecut", int(share * operator["bytes"]))
        doomed.result().refused(503, None, "cut short")
    assert np.allclose(fresh.create(request).solve(initial=1)["values"], 1)
