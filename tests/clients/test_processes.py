"""Clients in forked and spawned processes, and what they send where."""

import os
import subprocess
import sys

import numpy as np
import pytest

import library
import wavecut
from harness import BUILD, EMPTY_OBJECT, Daemon, Mock, host_environment, wait_until
from problems import sphere

POOL = """
import multiprocessing, os, sys, threading
import numpy as np, wavecut

def total(operator, size):
    return operator.solve(np.full(len(operator.points), size)).charges.sum() / size

def inherited(size):
    return total(ball, size)

if __name__ == "__main__":
    client = wavecut.Client()
    ball = client.pcm(wavecut.shape("sphere", 320, units="bohr"))
    right, stop = total(ball, 1), threading.Event()

    def keep_busy():
        while not stop.is_set():
            total(ball, 1)

    busy = threading.Thread(target=keep_busy)
    busy.start()
    with multiprocessing.get_context(sys.argv[1]).Pool(3) as pool:
        results = pool.starmap(total, [(ball, size) for size in range(1, 30)])
        results += pool.map(inherited, range(1, 30)) if sys.argv[1] == "fork" else []
        stop.set()
        busy.join()
        client.close()
        results += pool.starmap(total, [(ball, 5)] * 3)  # each starts a daemon of its own now
    assert np.allclose(results, right, rtol=1e-12)
"""

ORPHAN = """
import os, sys, wavecut
client = wavecut.Client()
if os.fork() == 0:
    sys.stdin.read()
os._exit(0)
"""

FORKS = """
import os, sys
import numpy as np, library, problems
with library.Client(sys.argv[1]) as c:
    assert c.create(problems.sphere(320)) == library.OK
    unit, children = c.solve(np.ones(960))[1], []
    while len(children) < 3 and all(children):
        children.append(os.fork())
    size = len(children) + all(children)
    right = all(np.allclose(c.solve(np.full(960, float(size)))[1], size * unit) for _ in range(100))
    if all(children):
        right = right and not any(os.waitpid(child, 0)[1] for child in children) and c.solve(np.ones(960))[0] == 0
sys.exit(not right)
"""


def private_environment(daemon, folder):
    variables = {**host_environment(daemon, folder), "WAVECUT_STORE": str(folder),
                 "WAVECUT_DAEMON": str(BUILD / "wavecutd")}
    del variables["WAVECUT_SERVER"]
    return variables


def daemons_of(folder):
    def uses_folder(pid):
        try:
            with open(f"/proc/{pid}/environ", "rb") as variables, open(f"/proc/{pid}/comm") as name:
                return f"={folder}\0".encode() in variables.read() and name.read() == "wavecutd\n"
        except OSError:
            return False

    return [pid for pid in os.listdir("/proc") if pid.isdigit() and uses_folder(pid)]


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_python_workers(daemon, tmp_path, method):
    (tmp_path / "pool.py").write_text(POOL)
    subprocess.run([sys.executable, "-B", tmp_path / "pool.py", method], check=True, timeout=120,
                   env=private_environment(daemon, tmp_path))
    wait_until(lambda: not daemons_of(tmp_path))


def test_a_forked_child_does_not_keep_the_daemon(daemon, tmp_path):
    with subprocess.Popen([sys.executable, "-B", "-c", ORPHAN], stdin=subprocess.PIPE,
                          env=private_environment(daemon, tmp_path)) as parent:
        assert parent.wait() == 0
        wait_until(lambda: not daemons_of(tmp_path), 20)


@pytest.mark.unsanitized
@pytest.mark.parametrize("private", [False, True])
def test_c_host_forks(daemon, tmp_path, private):
    subprocess.run([sys.executable, "-B", "-c", FORKS, "" if private else daemon.url], check=True, timeout=120,
                   env={**private_environment(daemon, tmp_path), "WAVECUT_BUILD": str(BUILD)})


@pytest.mark.unsanitized
@pytest.mark.parametrize("host", ["LOCALHOST", "127.1", "user@127.0.0.1"])
def test_loopback_goes_past_a_proxy(daemon, monkeypatch, host):
    with Mock(EMPTY_OBJECT) as proxy:
        for name in "no_proxy", "NO_PROXY":
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.url)
        with library.Client(daemon.url.replace("127.0.0.1", host), "secret"):
            assert not proxy.requests


def test_python_names_an_oversized_body(tmp_path):
    with Daemon(tmp_path) as daemon, wavecut.Client(daemon.url, retry=1) as client:
        path = daemon.create(sphere(80)).path + "/solve"
        with pytest.raises(wavecut.WavecutError, match="limit of 512 MiB"):
            client._connection.send("POST", path, memoryview(np.zeros(513 << 20, np.uint8)))
