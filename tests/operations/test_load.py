"""Many clients at once, and several replicas. LOAD_SECONDS sets how long the first two run."""

import collections
import concurrent.futures
import contextlib
import os
import pathlib
import random
import shutil
import signal
import threading
import time

import numpy as np
import pytest

import library
import wavecut
from harness import BUILD, NPY, Daemon, Operator, wait_until
from problems import charges, field, fractional, molecule, shape, solute, sphere
from surroundings import behind_haproxy

CASES = ([(sphere(n, epsilon=e), "solve", charges([[0, 0, 0.3]], [1])) for n in (80, 320) for e in (2, 80)]
         + [(fractional(shape("disc", 200), dt=dt), "solve", {"source": "x*t", "steps": 3}) for dt in (0.1, 0.2)]
         + [(field(shape("square", 300)), "sample", {"count": 40, "condition": {"indices": [k], "values": [1]}})
            for k in (1, 2)])


def heap_bytes(daemon):
    return 1024 * int(pathlib.Path(f"/proc/{daemon.process.pid}/status").read_text().split("RssAnon:")[1].split()[0])


@pytest.mark.concurrent
def test_64_clients_under_a_small_budget(tmp_path):
    with Daemon(tmp_path / "reference") as daemon:
        operators = [daemon.create(request) for request, _, _ in CASES]
        answers = [o.post(route, body, Accept=NPY).array for o, (_, route, body) in zip(operators, CASES)]
    seconds = float(os.environ.get("LOAD_SECONDS", 3))

    def client(seed):
        chance, seen = random.Random(seed), collections.Counter()
        while time.monotonic() < deadline or not seen["solve", 200]:
            which = chance.randrange(len(CASES))
            (request, route, body), operator = CASES[which], Operator(daemon, operators[which].descriptor)
            action = chance.choices(["solve", "create", "delete", "list"], [30, 10, 1, 2])[0]
            reply = (operator.post(route, body, Accept=NPY) if action == "solve"
                     else daemon.submit(request) if action == "create"
                     else operator.delete() if action == "delete" else daemon.get("/v1/operators"))
            assert reply.status in (200, 201, 204, 404, 409, 503), (request, reply.json["detail"])
            assert (action, reply.status) != ("solve", 200) or np.array_equal(reply.array, answers[which])
            seen[action, reply.status] += 1
        return seen

    with Daemon(tmp_path / "store", "--memory", "3500K", "--disk", "2M", "--log-level", "error") as daemon:
        deadline = time.monotonic() + seconds
        with concurrent.futures.ThreadPoolExecutor(64) as pool:
            results, heap = pool.map(client, range(64)), []
            for _ in range(4):
                time.sleep(seconds / 4.2)
                heap.append(heap_bytes(daemon) >> 20)
            seen = sum(results, collections.Counter())
        print(dict(seen), "heap in MiB by quarter:", heap)
        assert seen["create", 201] >= len(operators) - 1 and daemon.log() == ""


def optimisation_step(client, number):
    start, values, radii = solute("water")
    positions = start * (1 + 0.001 * number)
    operator = client.pcm(molecule(positions, radii, reference=start, element_area=0.5))
    potential = (values / np.linalg.norm(operator.points[:, None] - positions, axis=2)).sum(axis=1)
    return operator.solve(potential).charges.tobytes(), operator.gradient_point_charges(positions,
                                                                                        values).gradient.tobytes()


def private_daemons():
    tasks = pathlib.Path("/proc/self/task").glob("*/children")
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return [int(pid) for path in tasks for pid in path.read_text().split()
                if b"--until-eof" in pathlib.Path(f"/proc/{pid}/cmdline").read_bytes()]
    return []


@pytest.mark.large
def test_16_optimisations_through_kills_and_purges(tmp_path, monkeypatch):
    """Half use one small daemon, and half their private ones; all share the store."""
    steps, store, seconds = 40, tmp_path / "store", float(os.environ.get("LOAD_SECONDS", 3))
    with Daemon(tmp_path / "quiet") as quiet, wavecut.Client(quiet.url) as client:
        answers = [optimisation_step(client, number) for number in range(steps)]
    monkeypatch.setenv("WAVECUT_DAEMON", str(BUILD / "wavecutd"))
    monkeypatch.setenv("WAVECUT_STORE", str(store))
    monkeypatch.delenv("WAVECUT_SERVER", raising=False)
    counts, chance = collections.Counter(), random.Random(1)

    def optimise(client, first):
        done = 0
        while time.monotonic() < deadline or not done:
            assert optimisation_step(client, (first + done) % steps) == answers[(first + done) % steps]
            done += 1
        return done

    with contextlib.ExitStack() as stack, concurrent.futures.ThreadPoolExecutor(16) as pool:
        def start_shared():
            return stack.enter_context(Daemon(store, "--memory", "150M", "--disk", "6M", "--log-level", "error",
                                              listen=f"unix:{tmp_path}/socket"))

        shared = start_shared()
        clients = [stack.enter_context(wavecut.Client(shared.url if k % 2 else None)) for k in range(16)]
        deadline = time.monotonic() + seconds
        results = pool.map(optimise, clients, range(0, 32, 2))
        while time.monotonic() < deadline:
            time.sleep(chance.uniform(0.3, 0.9))
            harm = ["purges", "private kills", "shared kills"][counts.total() % 3]
            counts[harm] += 1
            if harm == "purges":
                shutil.rmtree(store, ignore_errors=True)
            elif harm == "shared kills":
                shared.kill()
                shared = start_shared()
            elif victims := private_daemons():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(chance.choice(victims), signal.SIGKILL)
        print("steps:", sum(results), dict(counts))


def test_replicas_build_once_and_serve_each_others_ids(tmp_path):
    with Daemon(tmp_path) as one, Daemon(tmp_path) as two, concurrent.futures.ThreadPoolExecutor(2) as pool:
        replies = list(pool.map(lambda daemon: daemon.submit(sphere(2000)), [one, two]))
        assert sorted(reply.status for reply in replies) == [200, 201]
        assert one.status()["builds"] + two.status()["builds"] == 1
        made = one.create(sphere(80))
        found = Operator(two, made.descriptor)
        assert np.array_equal(found.arrays("points")["points"], made.arrays("points")["points"])
        Operator(two, made.descriptor).delete().expect(204)
        made.get().refused(404, None)


@pytest.mark.external
def test_a_replica_dies_behind_haproxy(tmp_path):
    killed = threading.Event()
    with behind_haproxy(tmp_path) as (url, replicas):
        def solves(replica):
            return {event["path"] for event in replica.events("request") if event["path"].endswith("/solve")}

        def client(number):
            with library.Client(url) as c:
                assert c.create(sphere(320, epsilon=2 + number)) == library.OK, c.error
                first, after_the_kill = c.solve(np.ones(960))[1], 0
                while after_the_kill < 50:
                    status, result = c.solve(np.ones(960))
                    assert status == library.OK and np.array_equal(result, first) and first.any(), c.error
                    after_the_kill += killed.is_set()

        with concurrent.futures.ThreadPoolExecutor(12) as pool:
            results = pool.map(client, range(12))
            try:
                wait_until(lambda: len(set.union(*map(solves, replicas))) == 12)
                assert sum(len(solves(replica)) for replica in replicas) == 12  # each id has one replica
                assert sum(bool(solves(replica)) for replica in replicas) > 1
                max(replicas, key=lambda replica: len(solves(replica))).kill()
            finally:
                killed.set()
            list(results)
