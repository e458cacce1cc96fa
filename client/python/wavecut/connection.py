"""One HTTP connection that stays open, and is made again when the daemon is busy or gone."""

from __future__ import annotations

import http.client
import json
import os
import pathlib
import socket
import ssl
import struct
import threading
import time
import urllib.parse
import weakref
from typing import Any

from .daemon import PrivateDaemon
from .errors import BadInput, TimedOut, Unreachable, refusal

CONNECT_SECONDS = 10


def choose_token(token: str | None) -> str | None:
    token = token or os.environ.get("WAVECUT_TOKEN")
    path = os.environ.get("WAVECUT_TOKEN_FILE")
    try:
        token = token or (pathlib.Path(path).read_text() if path else "")
    except OSError as cause:
        raise BadInput(f"cannot read the token file: {cause}") from cause
    if not token.strip().isprintable():
        raise BadInput("the token must be one line of plain text")
    return token.strip() or None


def check_same_user(connection: socket.socket) -> None:
    """Once a private daemon has gone, anyone can put a socket in its place."""
    _, user, _ = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    if user != os.geteuid():
        raise ConnectionRefusedError("the socket is another user's")


class Connection:
    """A forked or unpickled copy has a socket of its own. It uses the original's private daemon while that runs."""

    def __init__(self, server: str | None, token: str | None, timeout: float | None, retry: float) -> None:
        server = server or os.environ.get("WAVECUT_SERVER")
        self._daemon: PrivateDaemon | None = None
        self._private = not server
        self._url = server or ""
        self._given_token = token
        self._token = choose_token(token) if server else None
        self._timeout, self._retry = timeout, retry
        self._reached = False
        self._http: http.client.HTTPConnection | None = None
        self._borrowed = False  # the private daemon is another connection's
        self._lock = threading.Lock()
        _CONNECTIONS.add(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_http": None, "_daemon": None, "_lock": None, "_token": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.become_copy()
        self._token = None if self._private else choose_token(self._given_token)
        _CONNECTIONS.add(self)

    def become_copy(self) -> None:
        if self._http and self._http.sock:  # closed by its number: another thread may have been reading from it
            os.close(self._http.sock.detach())
        self._http, self._daemon, self._lock = None, None, threading.Lock()
        self._borrowed = self._private and bool(self._url)

    def _open(self) -> http.client.HTTPConnection:
        if self._private and not self._borrowed and not (self._daemon and self._daemon.is_running()):
            self.close()
            self._daemon = PrivateDaemon()
            self._url = self._daemon.url
        local = self._url.startswith("unix:")
        parts = urllib.parse.urlsplit("//localhost" if local else self._url if "://" in self._url else "//" + self._url)
        self._prefix = parts.path.rstrip("/")
        opened = http.client.HTTPConnection(parts.netloc, timeout=CONNECT_SECONDS)
        if parts.scheme == "https":
            trust = ssl.create_default_context(cafile=os.environ.get("WAVECUT_CA_FILE"))
            opened = http.client.HTTPSConnection(parts.netloc, timeout=CONNECT_SECONDS, context=trust)
        self._http = opened
        if local:
            opened.sock = socket.socket(socket.AF_UNIX)
            opened.sock.settimeout(CONNECT_SECONDS if self._private else None)
            opened.sock.connect(self._url[len("unix:"):])
            if self._private:
                check_same_user(opened.sock)
        else:
            opened.connect()
        opened.sock.settimeout(self._timeout if self._reached else 3 * CONNECT_SECONDS)
        return opened

    def _drop(self) -> None:
        if self._http:
            self._http.close()
        self._http = None

    def _attempt(self, method: str, path: str, body: bytes | None,
                 headers: dict[str, str]) -> tuple[http.client.HTTPResponse, bytes]:
        try:
            opened = self._http if self._http and self._http.sock else self._open()
            secret = {"Authorization": f"Bearer {self._token}"} if self._token else {}
            try:
                opened.request(method, self._prefix + path, body, {**headers, **secret})
            except (BrokenPipeError, ConnectionResetError, ssl.SSLEOFError):
                if not body:  # a daemon that refuses a body answers without reading it
                    raise
            response = opened.getresponse()
            content = response.read()
        except BaseException:
            self._drop()  # after Ctrl-C too: the reply may still come
            raise
        if opened.sock:
            opened.sock.settimeout(self._timeout)
        return response, content

    def send(self, method: str, path: str, body: bytes | None = None,
             headers: dict[str, str] | None = None) -> tuple[http.client.HTTPResponse, bytes]:
        give_up, delay, failures, breaks = None, 0.02, 0, 0
        while True:
            try:
                with self._lock:
                    response, content = self._attempt(method, path, body, headers or {})
            except (OSError, http.client.HTTPException) as cause:
                if isinstance(cause, socket.timeout) and self._reached:
                    raise TimedOut(f"{self._url} did not answer in time; raise the client's timeout") from cause
                self._borrowed = False
                give_up, failures = give_up or time.monotonic() + self._retry, failures + 1
                breaks += isinstance(cause, http.client.IncompleteRead)
                if breaks > 2:
                    raise Unreachable(f"the reply from {self._url} broke off: the daemon stopped, or the call passed "
                                      "its --time-limit or --memory; ask for less at once") from cause
                if not self._reached or (failures > 1 and time.monotonic() >= give_up) or self._private * failures > 4:
                    raise Unreachable(f"cannot reach the daemon at {self._url} ({cause}); start wavecutd there, "
                                      "correct the address, or name no server to use a private daemon") from cause
                pause = delay
            else:
                self._reached = True
                if response.status < 300:
                    return response, content
                give_up = give_up or time.monotonic() + self._retry
                if response.status not in (502, 503, 504) or time.monotonic() >= give_up:
                    is_problem = "problem+json" in response.headers.get("Content-Type", "")
                    raise refusal(response.status, json.loads(content) if is_problem else {})
                asked = response.headers.get("Retry-After", "")
                pause = max(delay, float(asked) if asked.isdigit() else 0)
            time.sleep(max(0, min(pause, give_up - time.monotonic())))
            delay = min(2 * delay, 1)

    def close(self) -> None:
        self._drop()
        if self._daemon:
            self._daemon.stop()
        self._daemon = None

    def __del__(self) -> None:
        """Operators keep the connection, and so a private daemon, for as long as they are used."""
        if hasattr(self, "_lock"):
            self.close()


_CONNECTIONS: weakref.WeakSet[Connection] = weakref.WeakSet()


def _after_fork() -> None:
    for connection in _CONNECTIONS:
        connection.become_copy()


os.register_at_fork(after_in_child=_after_fork)
