"""The store and the daemon under damage, kills and shortages. KILLS sets the number of kills."""

import concurrent.futures
import json
import os
import pathlib
import random
import resource
import signal
import time

import numpy as np
import pytest

from harness import Daemon, wait_until
from problems import charges, kirkwood, on_constants, relative, shape, sphere
from surroundings import mounted

SOURCE = charges([[0, 0, 0.5]], [1])


def flip(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1:]


@pytest.mark.parametrize("damage, keeps_request", [
    (lambda c: c[:len(c) // 2], True), (lambda c: flip(c, len(c) // 2), True), (lambda c: c + b"x", True),
    (lambda c: flip(c, c.index(b'"unknowns"')), False), (lambda c: flip(c, 16), False), (lambda c: b"", False)],
    ids=["truncated", "altered", "longer", "descriptor", "header", "empty"])
def test_damage_is_found_and_never_served(fresh, damage, keeps_request):
    operator = fresh.create(sphere(320))
    right = operator.solve(**SOURCE)["charges"]
    path = fresh.store / f"{operator.id}.wavecut"
    path.write_bytes(damage(path.read_bytes()))  # while it is mapped
    if not keeps_request:
        operator.post("solve", SOURCE).refused(404, None, "create it again")
        fresh.submit(sphere(320)).expect(201)
    assert np.array_equal(operator.solve(**SOURCE)["charges"], right)
    assert [event["operator"] for event in fresh.events("damaged")] == [operator.id]


def is_running(pid):
    """The first thread can be a zombie while others still hold the process's locks."""
    try:
        zombie = pathlib.Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
        return not zombie or len(os.listdir(f"/proc/{pid}/task")) > 1
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.large
def test_kills_at_random_moments(tmp_path):
    request, chance = sphere(3000), random.Random(1)
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(request)
        right, seconds = operator.solve(**SOURCE)["charges"], operator["seconds"]["total"]
    for trial in range(int(os.environ.get("KILLS", 6))):
        with Daemon(tmp_path) as operator.daemon:
            operator.delete().expect(204)
            operator.daemon.begin(request)
            if trial % 2:
                time.sleep(chance.uniform(0, 1.3 * seconds))
            else:  # during the write, or just after it
                wait_until(lambda: operator.get().json.get("phase", "store") == "store"
                           and operator.get().json["progress"])
            builders = operator.daemon.builders()
            operator.daemon.kill()
        wait_until(lambda: not any(map(is_running, builders)))
        with Daemon(tmp_path) as daemon:
            assert not list(tmp_path.glob("*.part"))
            assert np.array_equal(daemon.create(request).solve(**SOURCE)["charges"], right)


@pytest.mark.parametrize("harm, words", [
    (lambda pid: os.kill(pid, signal.SIGKILL), "killed"),
    pytest.param(lambda pid: resource.prlimit(pid, resource.RLIMIT_AS, (1 << 20, 1 << 20)), "memory",
                 marks=pytest.mark.unsanitized)], ids=["killed", "out of memory"])
def test_a_lost_builder_fails_one_request(fresh, harm, words):
    small = fresh.create(sphere(320))
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        doomed = pool.submit(fresh.submit, sphere(300000))
        wait_until(lambda: any(d.get("phase") for d in fresh.get("/v1/operators").json["operators"]))
        harm(*fresh.builders())
        doomed.result().refused(500, None, words)
    assert relative(small.solve(**SOURCE)["energy"], kirkwood(0.5)) < 1e-3
    fresh.submit(sphere(80)).expect(201)
    assert not list(fresh.store.glob("*.part"))


@pytest.mark.unsanitized
def test_full_disk(tmp_path):
    wrapper = mounted('-t tmpfs -o mode=700,size=2m none', tmp_path)
    with Daemon(tmp_path, "--disk", "1G", wrapper=wrapper) as daemon:
        small = daemon.create(sphere(80))
        daemon.submit(sphere(2000)).refused(507, None, "No space left")
        assert small.solve(**SOURCE)["energy"] < 0
        daemon.submit(sphere(180)).expect(201)


def test_budgets_evict_the_least_recently_used(tmp_path):
    with Daemon(tmp_path / "sizing") as daemon:
        size = daemon.create(sphere(320))["bytes"]
    with Daemon(tmp_path / "store", "--disk", int(3.5 * size), "--memory", int(2.5 * size)) as daemon:
        operators = [daemon.create(sphere(320, epsilon=epsilon)) for epsilon in (2, 3, 4)]
        wait_until(lambda: daemon.status()["operators"]["mapped"] == 2)
        operators[0].solve(**SOURCE)
        daemon.create(sphere(320, epsilon=5))
        assert [operator.get().status for operator in operators] == [200, 404, 200]
        daemon.submit(sphere(500000)).refused(413, None, "estimated", "--memory")
    with Daemon(tmp_path / "store", "--disk", int(3.5 * size)) as daemon:
        daemon.submit(sphere(2000)).refused(413, None, "on disk", "--disk")
        assert daemon.status()["operators"]["stored"] == 3


def test_full_queue_answers_503(fresh):
    replies = [fresh.submit(sphere(400000 + n), Prefer="respond-async") for n in range(67)]
    assert [reply.status for reply in replies] == [202] * 66 + [503]
    assert replies[-1].headers["Retry-After"] == "1"


@pytest.mark.concurrent
def test_sigterm_drains(fresh):
    operator = fresh.create(on_constants(shape("disc", 400), dt=0.01))
    connection = fresh.connect()
    connection.request("POST", operator.path + "/solve", json.dumps({"steps": 3000, "initial": 2}))
    wait_until(lambda: fresh.get("/healthz").status == 200)
    fresh.process.terminate()
    assert json.load(connection.getresponse())["values"] == pytest.approx([2] * operator["points"])
    connection.close()
    assert fresh.process.wait(timeout=60) == 0


def test_drain_has_a_deadline(tmp_path):
    with Daemon(tmp_path, "--drain", 0) as daemon, concurrent.futures.ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(daemon.submit, sphere(400000))
        wait_until(daemon.builders)
        daemon.process.terminate()
        waiting.result().refused(503, None, "shutting down")
        assert daemon.process.wait(timeout=60) == 0
    assert list(tmp_path.iterdir()) == []
