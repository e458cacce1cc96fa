"""What can go wrong. Each message is the server's own where there is one."""

from __future__ import annotations

from typing import Any


class WavecutError(Exception):
    """`status` is the HTTP status, `pointer` the field at fault and `code` the kind of problem; each may be None."""

    def __init__(self, detail: str, status: int | None = None, pointer: str | None = None,
                 code: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.status = status
        self.pointer = pointer
        self.code = code


class BadInput(WavecutError, ValueError):
    """The request was refused, and would be again."""


class Unsupported(BadInput, NotImplementedError):
    """A host program was asked for something that cannot be coupled to the solvent."""


class Unauthorized(WavecutError):
    """The token is missing or wrong."""


class NotFound(WavecutError):
    """There is no such operator or route."""


class Unreachable(WavecutError):
    """No daemon answers."""


class TimedOut(WavecutError):
    """The daemon did not answer in time."""


class Busy(WavecutError):
    """The daemon stayed full for as long as the client retried."""


class WavecutWarning(UserWarning):
    """A reason to doubt a result."""


def refusal(status: int, problem: dict[str, Any]) -> WavecutError:
    detail = problem.get("detail", f"HTTP status {status}")
    if status == 401:
        detail += "; pass token=, or set WAVECUT_TOKEN, to the contents of the daemon's --token-file"
    kinds: dict[int, type[WavecutError]] = {
        401: Unauthorized, 403: Unauthorized, 404: NotFound, 409: WavecutError, 502: Busy, 503: Busy, 504: Busy}
    kind = kinds.get(status, BadInput if status < 500 else WavecutError)
    return kind(detail, status, problem.get("pointer"), problem.get("code"))


OUTSIDE_CHARGES = "its charges would lie in the solvent, unscreened; give them to in_solvent as environment"
