"""A real daemon on loopback, and a plain HTTP client that shares no code with the product."""

import contextlib
import http.client
import io
import json
import os
import pathlib
import re
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time

import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("WAVECUT_BUILD", ROOT / "build"))
SHARED = ROOT.parent / "shared"
EXAMPLES = ROOT / "client" / "examples"
INPUTS = ROOT / "tests" / "inputs"
NPY = "application/x-npy"


def clean_environment(**more):
    """The caller's environment, without anything that could name another daemon or store."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("WAVECUT_", "SLURM_"))}
    return {**kept, **{k: str(v) for k, v in more.items()}}


def host_environment(daemon, folder):
    """For a Python process that uses the client and an SCF program. Debian's Psi4 is not on the usual path."""
    folders = [ROOT / "client/python", ROOT / "tests/support"]
    if sys.prefix == "/usr":
        folders.append("/usr/lib/" + sysconfig.get_config_var("MULTIARCH"))
    path = os.pathsep.join(map(str, [*folders, *filter(None, [os.environ.get("PYTHONPATH")])]))
    return clean_environment(PYTHONPATH=path, WAVECUT_SERVER=daemon.url, PSI_SCRATCH=folder)


def manual_example(page, words):
    """The first block of Python in a page of the manual that has these words."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
    return next(block for block in blocks if words in block)


def to_npy(values):
    out = io.BytesIO()
    np.save(out, values)
    return out.getvalue()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def array(self):
        assert self.status == 200, self.body
        return np.load(io.BytesIO(self.body))

    def expect(self, *statuses):
        assert self.status in statuses, self.body[:500]
        return self.json if self.body else None

    def refused(self, status, pointer, *words):
        problem = self.expect(status)
        assert self.headers["Content-Type"] == "application/problem+json"
        assert problem["status"] == status
        assert problem.get("pointer") == pointer, problem
        for word in words:
            assert word in problem["detail"], problem


class Endpoint:
    def __init__(self, url, token=None):
        self.url = url
        self.token = token

    def connect(self):
        if not self.url.startswith("unix:"):
            return http.client.HTTPConnection(self.url.split("//")[1], timeout=1800)
        connection = http.client.HTTPConnection("localhost", timeout=1800)
        connection.sock = socket.socket(socket.AF_UNIX)
        connection.sock.connect(self.url[5:])
        return connection

    def request(self, method, path, body=None, **headers):
        """Keywords are headers: Content_Type is Content-Type. An ndarray body goes as NPY."""
        sent = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        if isinstance(body, np.ndarray):
            body, sent["Content-Type"], sent["Accept"] = to_npy(body), NPY, NPY
        elif body is not None:
            sent["Content-Type"] = "application/json"
            if not isinstance(body, (bytes, str)):
                body = json.dumps(body, default=lambda a: a.tolist())
        sent.update({k.replace("_", "-"): v for k, v in headers.items()})
        connection = self.connect()
        try:
            connection.request(method, path, body, sent)
            return Reply(connection.getresponse())
        finally:
            connection.close()

    def get(self, path, **headers):
        return self.request("GET", path, **headers)

    def submit(self, request, **headers):
        return self.request("POST", "/v1/operators", request, **headers)

    def create(self, request):
        return Operator(self, self.submit(request).expect(200, 201))

    def begin(self, request):
        return Operator(self, self.submit(request, Prefer="respond-async").expect(202))

    def status(self):
        return self.get("/v1/status").expect(200)


class Operator:
    def __init__(self, daemon, descriptor):
        self.daemon = daemon
        self.descriptor = descriptor
        self.id = descriptor["id"]
        self.path = "/v1/operators/" + self.id

    def __getitem__(self, name):
        return self.descriptor[name]

    def get(self, route="", **headers):
        return self.daemon.get(self.path + ("/" + route if route else ""), **headers)

    def post(self, route, body, **headers):
        return self.daemon.request("POST", f"{self.path}/{route}", body, **headers)

    def delete(self):
        return self.daemon.request("DELETE", self.path)

    def state(self):
        return self.get().expect(200)["state"]

    def arrays(self, route, body=None):
        reply = self.get(route) if body is None else self.post(route, body)
        return {k: v if k == "warnings" else np.array(v) for k, v in reply.expect(200).items()}

    def solve(self, **body):
        return self.arrays("solve", body)

    def sample(self, **body):
        return self.post("sample", body, Accept=NPY).array


class Daemon(Endpoint):
    """As a context manager, it must stop cleanly: that also catches sanitizer reports."""

    def __init__(self, store, *options, listen="127.0.0.1:0", token=None, wrapper=(), build=None, **variables):
        self.store = pathlib.Path(store)
        self.errors = tempfile.TemporaryFile("a+")
        self.process = subprocess.Popen(
            [*wrapper, (build or BUILD) / "wavecutd", "--listen", listen, "--store", store, *map(str, options)],
            stdout=subprocess.PIPE, stderr=self.errors, text=True,
            env=clean_environment(**variables))
        self.greeting = self.process.stdout.readline()
        assert self.greeting.startswith("listening on "), self.log()
        super().__init__(self.greeting[len("listening on "):].strip(), token)

    @property
    def address(self):
        return self.url.split("//")[1]

    def log(self):
        handle = self.errors.fileno()  # the daemon shares its position, so leave that alone
        return os.pread(handle, os.fstat(handle).st_size, 0).decode()

    def events(self, name):
        lines = [json.loads(line) for line in self.log().split("\n")[:-1]]  # the last may be half written
        return [line for line in lines if line["event"] == name]

    def builders(self):
        pid = self.process.pid
        return [int(p) for p in pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def peak_bytes(self):
        """Of the daemon, or of its largest builder."""
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        own = 1024 * int(status.split("VmHWM:")[1].split()[0])
        return max([own] + [event["peak_bytes"] for event in self.events("built")])

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.process.terminate()
        status = self.process.wait(timeout=120)
        log = self.log()
        self.process.stdout.close()
        self.errors.close()
        assert status in (0, -signal.SIGKILL), log[-4000:]
        assert "Sanitizer" not in log and "runtime error" not in log, log[-4000:]


class Mock:
    """A loopback server that gives these raw replies in turn, and then says nothing."""

    def __init__(self, *replies, hang_up=False):
        self.hang_up = hang_up  # after each reply
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.replies, self.requests, self.connections = list(replies), [], []
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with contextlib.suppress(OSError):
            while self.replies:
                self.connections.append(self.listener.accept()[0])
                while self.replies and (request := self.connections[-1].recv(1 << 16)):
                    self.requests.append(request)
                    self.connections[-1].sendall(self.replies.pop(0))
                    if self.hang_up:
                        self.connections[-1].shutdown(socket.SHUT_RDWR)
                        break

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for opened in self.listener, *self.connections:
            opened.close()


BUSY = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 0\r\nContent-Length: 0\r\n\r\n"
EMPTY_OBJECT = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}"


@contextlib.contextmanager
def closed_port():
    """The URL of a loopback port that is ours, and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
