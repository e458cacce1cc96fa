"""A daemon for one client. It stops when its standard input closes, so it cannot outlive Python."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import weakref

from .errors import Unreachable

GREETING = "listening on "
OF_PUBLIC_DAEMONS = "WAVECUT_TOKEN", "WAVECUT_TLS_", "WAVECUT_NO_AUTH"


def find_program() -> str:
    folders = os.pathsep.join([os.environ.get("PATH", os.defpath), os.path.join(sys.prefix, "bin")])
    program = os.environ.get("WAVECUT_DAEMON") or shutil.which("wavecutd", path=folders)
    if not program:
        raise Unreachable("wavecutd is not on PATH; install it with `make install`, set WAVECUT_DAEMON to its "
                          "path, or set WAVECUT_SERVER to a running daemon")
    return program


class PrivateDaemon:
    def __init__(self) -> None:
        self.url = ""
        self._owner = os.getpid()
        environment = {k: v for k, v in os.environ.items() if not k.startswith(OF_PUBLIC_DAEMONS)}
        command = [find_program(), "--listen", "unix:", "--log-level", "error", "--drain", "0", "--until-eof"]
        with tempfile.TemporaryFile("a+") as log:
            try:
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, env=environment,
                    start_new_session=True)
            except OSError as cause:
                raise Unreachable(f"{command[0]} cannot be started ({cause}); correct WAVECUT_DAEMON") from cause
            _RUNNING.add(self)
            line = os.fsdecode(self._process.stdout.readline()) if self._process.stdout else ""
            if not line.startswith(GREETING):
                self.stop()
                log.seek(0)
                raise Unreachable(f"the private daemon did not start: {log.read().strip()}")
        self.url = line[len(GREETING):].strip()

    @property
    def _socket(self) -> str:
        return self.url[len("unix:"):]

    def is_running(self) -> bool:
        """For this process, that is: a forked one has no hold on it. A purge of the folder takes its socket."""
        return os.getpid() == self._owner and self._process.poll() is None and os.path.exists(self._socket)

    def stop(self) -> None:
        if os.getpid() == self._owner:
            with self._process:
                self._process.terminate()
            with contextlib.suppress(OSError):  # what is left if it was killed
                if not os.path.islink(os.path.dirname(self._socket)):
                    os.unlink(self._socket)
                    os.rmdir(os.path.dirname(self._socket))

    def let_go(self) -> None:
        for stream in self._process.stdin, self._process.stdout:
            if stream:
                stream.close()
        self._process.returncode = 0  # not this process's child


_RUNNING: weakref.WeakSet[PrivateDaemon] = weakref.WeakSet()


def _let_all_go() -> None:
    """A forked process must not keep its parent's daemon alive."""
    for daemon in _RUNNING:
        daemon.let_go()


os.register_at_fork(after_in_child=_let_all_go)
