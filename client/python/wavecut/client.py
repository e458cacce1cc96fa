from __future__ import annotations

import dataclasses
import json
import math
from typing import Any, Sequence

from numpy.typing import ArrayLike

from .connection import Connection
from .geometry import Geometry
from .operators import JSON, Field, Fractional, Pcm, encode, warn

DEFAULT_TERM = {"kernel": "exponential", "length": 1, "variance": 1, "nugget": 0}


@dataclasses.dataclass(frozen=True)
class Fit:
    """`covariance` is ready for Client.field, and `error_variance` and `transform` for its conditions."""

    covariance: dict[str, Any]
    error_variance: Any
    standard_errors: dict[str, Any]
    variance_over_length: dict[str, float]
    coefficients: list[float]
    log_likelihood: float
    variogram: dict[str, list[float]]
    transform: str
    candidates: list[dict[str, Any]]


class Client:
    """A connection to `server`, else to WAVECUT_SERVER, else to a private daemon that ends with it.

    `timeout` limits the wait for one reply, and `retry` the time spent on a daemon that is busy or gone.
    More keywords to pcm, fractional and field become fields of the request, such as accuracy="high".
    """

    def __init__(self, server: str | None = None, token: str | None = None, *, timeout: float | None = 3600,
                 retry: float = 60) -> None:
        self._connection = Connection(server, token, timeout, retry)
        try:
            self.status()
        except BaseException:
            self.close()
            raise

    def _get(self, path: str) -> dict[str, Any]:
        reply: dict[str, Any] = json.loads(self._connection.send("GET", path)[1])
        return reply

    def _post(self, path: str, request: dict[str, Any]) -> dict[str, Any]:
        content = self._connection.send("POST", path, encode(request), {"Content-Type": JSON})[1]
        reply: dict[str, Any] = json.loads(content)
        warn(reply["warnings"])
        return reply

    def status(self) -> dict[str, Any]:
        return self._get("/v1/status")

    def operators(self) -> list[dict[str, Any]]:
        return list(self._get("/v1/operators")["operators"])

    def pcm(self, geometry: Geometry, *, epsilon: float | str | None = None, solvent: str | None = None,
            method: str = "iefpcm", **more: Any) -> Pcm:
        """For a solvent's optical constant, add permittivity="optical". A conductor has epsilon=float("inf")."""
        epsilon = "inf" if epsilon == math.inf else epsilon
        return Pcm(self._connection, {"model": "pcm", "geometry": geometry, "epsilon": epsilon, "solvent": solvent,
                                      "method": method, **more})

    def fractional(self, geometry: Geometry, *, s: float = 0.375, dt: float | None = None, **more: Any) -> Fractional:
        return Fractional(self._connection, {"model": "fractional", "geometry": geometry, "s": s, "dt": dt, **more})

    def field(self, geometry: Geometry, *, kernel: str = "exponential", length: float | Sequence[float] = 1,
              variance: float = 1, nugget: float = 0, nu: float | None = None, angle: float | None = None,
              angles: Sequence[float] | None = None, **more: Any) -> Field:
        """For a sum of kernels, give covariance=[{"kernel": "spherical", "length": 9}, {...}] in their place."""
        term = {"kernel": kernel, "length": length, "variance": variance, "nugget": nugget, "nu": nu, "angle": angle,
                "angles": angles}
        term = {name: value for name, value in term.items() if value is not None}
        if "covariance" in more and encode(term) != encode(DEFAULT_TERM):
            warn(["covariance replaces kernel, length and the like, which were not used; put them into its terms"])
        return Field(self._connection, {"model": "field", "geometry": geometry, "covariance": term, **more})

    def fit(self, positions: ArrayLike, values: ArrayLike, *, covariance: dict[str, Any] | None = None,
            trend: str | None = None, mean: float | None = None, covariates: ArrayLike | None = None,
            error_variance: ArrayLike | None = None, coordinates: str | None = None,
            fixed: Sequence[str] | None = None, transform: str | None = None, **term: Any) -> Fit:
        """More keywords are those of a covariance, such as kernel="matern", nu=1.5. Its numbers are starting values,
        unless they are named in `fixed`. Without a length, the fit chooses any anisotropy, and nu if that is open."""
        request = {"positions": positions, "values": values, "covariance": {**(covariance or {}), **term},
                   "trend": trend, "mean": mean, "covariates": covariates, "error_variance": error_variance,
                   "coordinates": coordinates, "fixed": fixed, "transform": transform}
        reply = self._post("/v1/fit", request)
        return Fit(**{member.name: reply[member.name] for member in dataclasses.fields(Fit)})

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()
