"""What another user of the machine can do to a daemon, its store and its clients: nothing, unless that is meant."""

import os
import pathlib
import pickle
import pwd
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile

import pytest

import library
import wavecut
from harness import BUILD, EXAMPLES, Daemon, clean_environment, wait_until
from problems import sphere

GET = """
import http.client, socket, sys
connection = http.client.HTTPConnection(sys.argv[1].removeprefix("http://").replace("unix:", "").replace("/", ""))
if sys.argv[1].startswith("unix:"):
    connection.sock = socket.socket(socket.AF_UNIX)
    connection.sock.connect(sys.argv[1][5:])
connection.request(sys.argv[2], sys.argv[3])
print(connection.getresponse().status)
"""

IMPOSTOR = """
import os, socket, sys
os.mkdir(os.path.dirname(sys.argv[1]))
with socket.create_server(sys.argv[1], family=socket.AF_UNIX) as server:
    print(flush=True)
    sys.stdin.read()
    server.setblocking(False)
    try:
        print(server.accept()[0].recv(100).decode(), end="")
    except BlockingIOError:
        pass
"""


@pytest.fixture(scope="module")
def other():
    if os.geteuid() != 0:
        pytest.skip("this user cannot make an account")
    name = f"wavecut-test-{secrets.token_hex(4)}"
    wait_until(lambda: not subprocess.run(["useradd", "--system", "--no-create-home", name]).returncode)
    yield pwd.getpwnam(name)
    wait_until(lambda: not subprocess.run(["userdel", name]).returncode)


def as_user(user, script, *words):
    return subprocess.Popen(["/usr/bin/python3", "-I", "-c", script, *words], user=user.pw_uid, group=user.pw_gid,
                            extra_groups=[], cwd="/", text=True, **dict.fromkeys(("stdin", "stdout", "stderr"), -1))


def status_for(user, url, method, path):
    out, err = as_user(user, GET, url, method, path).communicate()
    return int(out) if out else err.split()[-1]


@pytest.fixture
def private(monkeypatch, tmp_path):
    """The folder, open to all as /tmp is, in which private daemons put theirs."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        os.chmod(folder, 0o1777)
        for name in [name for name in os.environ if name.startswith("WAVECUT_")]:
            monkeypatch.delenv(name)
        for name, value in ("TMPDIR", folder), ("WAVECUT_STORE", tmp_path), ("WAVECUT_DAEMON", BUILD / "wavecutd"):
            monkeypatch.setenv(name, str(value))
        yield pathlib.Path(folder)


def daemon_of(socket_path):
    (inode,) = [line.split()[6] for line in pathlib.Path("/proc/net/unix").read_text().splitlines()
                if line.endswith(str(socket_path)) and line.split()[3] == "00010000"]
    for pid in pathlib.Path(f"/proc/self/task/{os.getpid()}/children").read_text().split():
        if any(os.readlink(link) == f"socket:[{inode}]" for link in pathlib.Path(f"/proc/{pid}/fd").iterdir()):
            return int(pid)


def test_a_daemon_without_a_token_serves_its_own_user(other, tmp_path):
    with Daemon(tmp_path) as daemon:
        operator = daemon.create(sphere(80))
        for method, path in ("GET", "/v1/operators"), ("GET", operator.path + "/mesh"), ("DELETE", operator.path):
            assert status_for(other, daemon.url, method, path) == 403
        assert status_for(other, daemon.url, "GET", "/healthz") == 200 and operator.state() == "ready"
    with Daemon(tmp_path, "--no-auth") as daemon:
        assert status_for(other, daemon.url, "GET", "/v1/operators") == 200


@pytest.mark.parametrize("mode", [0o777, 0o770, 0o1777, None])
def test_a_store_of_others_must_be_meant(request, cli, tmp_path, mode):
    store = tmp_path / "store"
    store.mkdir()
    store.chmod(mode) if mode else os.chown(store, request.getfixturevalue("other").pw_uid, -1)
    words = "pcm", EXAMPLES / "water.pqr", "--store", store
    assert "--shared-store" in cli(*words, private=True, status=1).err and not os.listdir(store)
    assert "-5.78" in cli(*words, "--shared-store", private=True).out
    assert [path.stat().st_mode & 0o66 for path in store.iterdir()] == [store.stat().st_mode & 0o66]


def test_a_planted_file_is_not_served(other, tmp_path):
    with Daemon(tmp_path) as daemon:
        name = daemon.create(sphere(80)).id
    os.chown(tmp_path / f"{name}.wavecut", other.pw_uid, -1)
    with Daemon(tmp_path) as daemon:
        daemon.get(f"/v1/operators/{name}/points").refused(500, None, "another user")
        daemon.submit(sphere(80)).refused(500, None, "another user")


def python_client():
    client = wavecut.Client()
    return client, client.status


def c_client():
    client = library.Client("")
    return client, lambda: client.create(sphere(20)) == library.OK


CLIENTS = [python_client, pytest.param(c_client, marks=pytest.mark.unsanitized)]


@pytest.mark.parametrize("connect", CLIENTS)
def test_a_private_daemon_cannot_be_reached_or_replaced(other, private, connect):
    client, works = connect()
    with client:
        (path,) = private.glob("*/socket")
        assert path.parent.stat().st_mode & 0o777 == 0o700
        assert status_for(other, f"unix:{path}", "GET", "/v1/status") == "denied"
        path.parent.chmod(0o755), path.chmod(0o777)
        assert status_for(other, f"unix:{path}", "GET", "/v1/status") == 403
        copy = pickle.dumps(client) if connect is python_client else None
        os.kill(daemon_of(path), signal.SIGTERM)
        wait_until(lambda: not path.parent.exists())
        with as_user(other, IMPOSTOR, str(path)) as impostor:
            impostor.stdout.readline()
            if copy:
                pickle.loads(copy).status()
            else:
                assert works()
            assert impostor.communicate() == ("", "")


@pytest.mark.parametrize("connect", CLIENTS)
def test_a_private_daemon_outlives_a_kill_and_a_purge_and_leaves_nothing(private, connect):
    client, works = connect()
    with client:
        (path,) = private.glob("*/socket")
        shutil.rmtree(path.parent)
        os.kill(daemon_of(path), signal.SIGKILL)
        assert works()
        (path,) = private.glob("*/socket")
        os.kill(daemon_of(path), signal.SIGKILL)
        assert works()
    assert not os.listdir(private)


@pytest.mark.parametrize("folder", ["x" * 150, "missing/folder", "/proc"])
def test_a_private_daemon_needs_no_usable_tmpdir(cli, tmp_path, folder):
    (tmp_path / ("x" * 150)).mkdir()
    assert "-5.78" in cli("pcm", EXAMPLES / "water.pqr", private=True, TMPDIR=tmp_path / folder).out
    subprocess.run([sys.executable, "-B", "-c", "import wavecut; wavecut.Client().close()"], check=True,
                   env=clean_environment(TMPDIR=tmp_path / folder, WAVECUT_STORE=tmp_path, PYTHONPATH=os.pathsep.join(
                       sys.path), WAVECUT_DAEMON=BUILD / "wavecutd"))


def test_a_pickle_does_not_hold_the_token_of_the_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("WAVECUT_TOKEN", "sesame-1234")
    with Daemon(tmp_path, WAVECUT_TOKEN="sesame-1234") as daemon, wavecut.Client(daemon.url) as client:
        stored = pickle.dumps(client.pcm(wavecut.shape("sphere", 80, units="bohr")))
        assert b"sesame" not in stored and len(pickle.loads(stored).points) == 240
        monkeypatch.delenv("WAVECUT_TOKEN")
        with pytest.raises(wavecut.Unauthorized):
            pickle.loads(stored).points
