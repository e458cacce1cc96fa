"""Operators. Every array may have one more, leading dimension for a batch."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import io
import json
import os
import pathlib
import warnings
from typing import Any, Mapping, Sequence, Tuple, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .connection import Connection
from .errors import BadInput, NotFound, WavecutWarning

Array = NDArray[np.float64]
Values = Union[ArrayLike, str]  # a number, an array or an expression

ANGSTROM_PER_BOHR = 0.529177210903
JSON, NPY = "application/json", "application/x-npy"
MOST_RECREATIONS = 8  # a small store under load can evict an operator again at once


def encode(fields: dict[str, Any]) -> bytes:
    def plain(value: Any) -> Any:
        if not hasattr(value, "__array__"):
            raise BadInput(f"a {type(value).__name__} cannot be sent; use numbers, strings, lists or arrays")
        return np.asarray(value).tolist()

    return json.dumps({k: v for k, v in fields.items() if v is not None}, default=plain).encode()


def warn(texts: list[str]) -> None:
    for text in texts:
        warnings.warn(text, WavecutWarning, stacklevel=4)


class Operator:
    """Made by a Client. If the daemon loses it, it is created again."""

    def __init__(self, connection: Connection, request: dict[str, Any]) -> None:
        self._connection, self._request = connection, encode(request)
        status, self.descriptor = self._create()
        self.cached = status == 200
        self.id: str = self.descriptor["id"]
        warn(self.descriptor["warnings"])

    def _create(self) -> tuple[int, dict[str, Any]]:
        response, content = self._connection.send("POST", "/v1/operators", self._request, {"Content-Type": JSON})
        return response.status, json.loads(content)

    def _send(self, route: str, body: bytes | None, headers: dict[str, str]) -> bytes:
        for attempts_left in range(MOST_RECREATIONS, -1, -1):
            try:
                response, content = self._connection.send(
                    "GET" if body is None else "POST", f"/v1/operators/{self.id}/{route}", body, headers)
                break
            except NotFound as lost:
                if not attempts_left or lost.code != "no_operator":
                    raise
                if self._create()[1]["id"] != self.id:
                    raise NotFound("the daemon lost the operator and now builds it with other points; create it "
                                   "anew and read its points again") from lost
        warn(response.headers.get_all("Wavecut-Warning") or [])
        return content

    def _array(self, route: str, body: dict[str, Any] | ArrayLike | None = None, **fields: Any) -> Array:
        if body is None or isinstance(body, dict):
            content = self._send(route, None if body is None else encode(body), {"Content-Type": JSON, "Accept": NPY})
        else:
            if np.iscomplexobj(body):
                raise BadInput("the array is complex; send its real and imaginary parts as a batch of two")
            sent = io.BytesIO()
            np.save(sent, np.asarray(body, dtype=np.float64))
            sent.write(encode(fields) if fields else b"")
            content = self._send(route, sent.getvalue(), {"Content-Type": NPY, "Accept": NPY})
        result: Array = np.load(io.BytesIO(content))
        return result

    def _arrays(self, route: str, fields: dict[str, Any], *names: str) -> dict[str, Any]:
        arrays = io.BytesIO(self._send(f"{route}?array={','.join(names)}", encode(fields),
                                       {"Content-Type": JSON, "Accept": NPY}))
        return {name: np.load(arrays)[()] for name in names}

    def _json(self, route: str, fields: dict[str, Any]) -> dict[str, Any]:
        reply: dict[str, Any] = json.loads(self._send(route, encode(fields), {"Content-Type": JSON}))
        warn(reply.get("warnings", []))
        return reply

    @functools.cached_property
    def request(self) -> dict[str, Any]:
        """As it was sent."""
        return dict(json.loads(self._request))

    @property
    def geometry(self) -> dict[str, Any]:
        return dict(self.request["geometry"])

    @functools.cached_property
    def points(self) -> Array:
        """Where the vectors of this operator live."""
        return self._array("points")

    @functools.cached_property
    def weights(self) -> Array:
        return self._array("points?array=weights")

    def mesh(self) -> tuple[Array, NDArray[np.int64]]:
        """Vertices and triangles."""
        return self._array("mesh"), self._array("mesh?array=cells").astype(np.int64)

    def matrix_market(self, name: str) -> bytes:
        """A compressed matrix or factor, for scipy.io.mmread(io.BytesIO(...))."""
        if not name.isidentifier():
            raise BadInput(f"{name!r} is not the name of a matrix, such as 'V' or 'V_L'")
        return self._send(f"matrices/{name}", None, {})

    def delete(self) -> None:
        with contextlib.suppress(NotFound):
            self._connection.send("DELETE", f"/v1/operators/{self.id}")


@dataclasses.dataclass(frozen=True)
class PcmResult:
    """In atomic units. For a batch, the numbers are arrays. `salt_energy` is the ions' part of `energy`."""

    charges: Array
    energy: Any
    total_charge: Any
    salt_energy: Any = None  # for point charges in salt


@dataclasses.dataclass(frozen=True)
class PcmGradient:
    """In atomic units. `gradient` has a row for each atom: the change of `energy` as the cavity follows that atom,
    while the solute's charge stays put. `charge_gradient` has a row for each point charge."""

    gradient: Array
    energy: Any
    charges: Array
    charge_gradient: Array | None = None
    nonelectrostatic_gradient: Array | None = None  # SMD's share of `gradient`


class Pcm(Operator):
    @property
    def nonelectrostatic_energy(self) -> float:
        """SMD's term, which every energy includes; 0 for the other methods."""
        return float(self.descriptor.get("nonelectrostatic_energy", 0))

    @functools.cached_property
    def normals(self) -> Array:
        return self._array("points?array=normals")

    def solve(self, potential: ArrayLike) -> PcmResult:
        """For the solute's potential at `points`."""
        charges = self._array("solve", potential)
        energy = (charges * np.asarray(potential)).sum(axis=-1) / 2 + self.nonelectrostatic_energy
        return PcmResult(charges, energy, charges.sum(axis=-1))

    def triangle_charges(self, potential: ArrayLike) -> Array:
        """The same charges, summed on each triangle of `mesh()`."""
        if "point_area" in self.descriptor["parameters"]:
            return self._array("solve?array=triangle_charges", potential)
        charges = self._array("solve", potential)
        return np.asarray(charges.reshape(*charges.shape[:-1], self.descriptor["unknowns"], -1).sum(axis=-1))

    def solve_point_charges(self, positions: ArrayLike, values: ArrayLike, *, nonlinear: bool = False) -> PcmResult:
        """With `nonlinear`, salt follows the full Poisson-Boltzmann equation."""
        fields = {"point_charges": {"positions": positions, "values": values}, "nonlinear": nonlinear}
        of_salt = ["salt_energy"] * ("ion_radius" in self.descriptor["parameters"])
        return PcmResult(**self._arrays("solve", fields, "charges", "energy", "total_charge", *of_salt))

    def energy_shares(self, positions: ArrayLike, values: ArrayLike, *, nonlinear: bool = False) -> Array:
        """Each point charge's share of the energy."""
        fields = {"point_charges": {"positions": positions, "values": values}, "nonlinear": nonlinear}
        return self._array("solve?array=charge_energies", {**fields, "details": True})

    def surface_potential(self, potential: ArrayLike) -> Array:
        """Of solute and solvent together on each triangle, for the solute's potential at `points`."""
        return self._array("solve?array=surface_potential", {"potential": potential, "details": True})

    def gradient(self, potential: ArrayLike, field: ArrayLike) -> PcmGradient:
        """For the solute's potential and electric field at `points`. The host adds the gradient of its own
        interaction with `charges`, taken as fixed point charges."""
        return self._gradient({"potential": potential, "field": field})

    def gradient_point_charges(self, positions: ArrayLike, values: ArrayLike) -> PcmGradient:
        """For charges on the atoms, the whole gradient is `gradient + charge_gradient`."""
        return self._gradient({"point_charges": {"positions": positions, "values": values}}, "charge_gradient")

    def _gradient(self, fields: dict[str, Any], *more: str) -> PcmGradient:
        of_smd = ["nonelectrostatic_gradient"] * ("nonelectrostatic_energy" in self.descriptor)
        return PcmGradient(**self._arrays("gradient", fields, "gradient", "energy", "charges", *more, *of_smd))

    def write_cosmo(self, path: str | os.PathLike[str], potential: ArrayLike | None = None, *,
                    point_charges: tuple[ArrayLike, ArrayLike] | None = None, total_energy: float | None = None,
                    elements: Sequence[str | int] | None = None,
                    outlying_charges: tuple[ArrayLike, ArrayLike] | None = None) -> None:
        """A file for COSMO-RS programs, from a conductor: method="cosmo", epsilon="inf", preset="cosmo". The solute is
        its `potential` at `points`, or `point_charges`. Those and `outlying_charges` are positions and values."""
        fields: dict[str, Any] = {"potential": potential, "total_energy": total_energy, "elements": elements}
        for name, charges in ("point_charges", point_charges), ("outlying_charges", outlying_charges):
            fields[name] = charges and dict(zip(("positions", "values"), charges))
        pathlib.Path(path).write_bytes(self._send("cosmo", encode(fields), {"Content-Type": JSON}))

    def like_this(self, geometry: Mapping[str, Any] | None = None, **changes: Any) -> Pcm:
        """Another operator, with these fields of the request and of its geometry replaced."""
        request = json.loads(self._request)
        return Pcm(self._connection, {**request, **changes, "geometry": {**request["geometry"], **(geometry or {})}})

    def potential(self, positions: ArrayLike | dict[str, Any], point_charges: tuple[ArrayLike, ArrayLike], *,
                  nonlinear: bool = False) -> Array:
        """Of point charges (their positions and values) and the solvent together, inside or outside the cavity.
        At a charge's position its own Coulomb term is left out. For a map, give a `wavecut.grid`."""
        return self._potential(positions, point_charges=dict(zip(("positions", "values"), point_charges)),
                               nonlinear=nonlinear)

    def reaction_potential(self, charges: ArrayLike, positions: ArrayLike | dict[str, Any]) -> Array:
        """Of surface charges, at positions or on a grid in the operator's units."""
        return self._potential(positions, charges=charges)

    def _potential(self, positions: ArrayLike | dict[str, Any], **fields: Any) -> Array:
        """Many positions go as NPY, since JSON would take longer than their potential."""
        if isinstance(positions, dict) or np.size(positions) < 3000:
            return self._array("potential", {**fields, "positions": positions})
        return self._array("potential", positions, **fields)


@dataclasses.dataclass(frozen=True)
class Modes:
    """`modes` has a row for each eigenvalue, orthonormal in L². Only a field has a `variance_share`."""

    eigenvalues: Array
    modes: Array
    variance_share: float | None = None


class Linear(Operator):
    """An operator on the values at its points: a covariance, or the steady fractional Laplacian."""

    def apply(self, values: ArrayLike) -> Array:
        """What `solve` undoes."""
        return self._array("apply", values)

    def modes(self, count: int) -> Modes:
        """The largest of a field, or the smallest of the fractional Laplacian."""
        names = ["eigenvalues", "modes"] + ["variance_share"] * (self.descriptor["model"] == "field")
        return Modes(**self._arrays("modes", {"count": count}, *names))

    def as_linear_operator(self, inverse: bool = False) -> Any:
        """`apply`, or for `inverse` what undoes it, as SciPy's LinearOperator."""
        from scipy.sparse.linalg import LinearOperator

        def times(columns: Array) -> Array:
            return self._array("solve" if inverse else "apply", np.asarray(columns).T).T

        # The fractional Laplacian is symmetric only in the inner product of L².
        transposed = times if self.descriptor["model"] == "field" else None
        size = len(self.weights)
        return LinearOperator((size, size), matvec=times, matmat=times, rmatvec=transposed, rmatmat=transposed,
                              dtype=np.float64)


@dataclasses.dataclass(frozen=True)
class Run:
    """`history` has a state for each of `times`, the first and the last included."""

    values: Array
    times: Array
    history: Array


class Fractional(Linear):
    def solve(self, source: Values | None = None, *, initial: Values | None = None, steps: int | None = None,
              start: float | None = None) -> Array:
        """The steady solution, or the state after `steps`; the `source` may then have the state, as in "u - u^3"."""
        return self._array("solve", {"source": source, "initial": initial, "steps": steps, "start": start})

    def run(self, source: Values | None = None, *, initial: Values | None = None, steps: int, start: float = 0,
            save_every: int = 1) -> Run:
        history = self._array("solve?array=history", {"source": source, "initial": initial, "steps": steps,
                                                      "start": start, "save_every": save_every})
        saved = np.minimum(np.arange(history.shape[-2]) * save_every, steps)
        return Run(history[..., -1, :], start + saved * self.descriptor["parameters"]["dt"], history)


@dataclasses.dataclass(frozen=True)
class Kriging:
    """The conditional mean, and the field's variance. Only a known trend has a `log_likelihood`, and only an
    estimated one `coefficients`: the constant, the linear terms, then the covariates."""

    values: Array
    variance: Array  # empty if it was not asked for
    log_likelihood: float | None = None
    coefficients: Array | None = None
    coefficient_covariance: Array | None = None
    residuals: Array | None = None
    residual_variance: Array | None = None


Observations = Union[Tuple[ArrayLike, ArrayLike], Mapping[str, Any]]


def condition_of(observations: Observations | None, at_points: ArrayLike | None, **more: Any) -> dict[str, Any] | None:
    given = {name: value for name, value in more.items() if value is not None}
    if observations is None:
        if given:
            raise BadInput(f"{next(iter(given))} is for observations; give condition too")
        return None
    if not isinstance(observations, Mapping):
        observations = {"indices": observations[0], "values": observations[1]}
    condition = {**observations, **given}
    if at_points is not None and "indices" in condition and "covariates" not in condition:
        condition["covariates"] = np.take(at_points, np.asarray(condition["indices"], int), axis=0, mode="clip")
    return condition


class Field(Linear):
    """A `condition` is the indices of observed points, and their values. `error_variance` is that of the
    measurements: one number, or one each. A `trend` of "constant" or "linear" is estimated from them.
    On a grid, {"positions": ..., "values": ...} observes anywhere. `covariates` has a row for each point.
    Those of the observations are `observed_covariates`; with indices, by default the rows of their points."""

    def sample(self, seed: int | None = None, count: int | None = None, first: int | None = None, *,
               mean: Values | None = None, noise: ArrayLike | None = None, condition: Observations | None = None,
               error_variance: ArrayLike | None = None, trend: str | None = None,
               transform: str | None = None, covariates: ArrayLike | None = None,
               observed_covariates: ArrayLike | None = None) -> Array:
        """A row for each sample."""
        fields = {"seed": seed, "count": count, "first": first, "mean": mean, "transform": transform,
                  "covariates": covariates, "condition": condition_of(
                      condition, covariates, error_variance=error_variance, trend=trend,
                      covariates=observed_covariates)}
        if noise is not None and all(value is None for value in fields.values()):
            return self._array("sample", noise)
        return self._array("sample", {**fields, "noise": noise})

    def krige(self, condition: Observations, *, mean: Values | None = None, error_variance: ArrayLike | None = None,
              trend: str | None = None, covariates: ArrayLike | None = None,
              observed_covariates: ArrayLike | None = None, variance: bool = True,
              cross_validation: bool = False, groups: ArrayLike | None = None, block: bool = False,
              transform: str | None = None) -> Kriging:
        observed = condition_of(condition, covariates, error_variance=error_variance, trend=trend,
                                covariates=observed_covariates)
        reply = self._json("krige", {"mean": mean, "condition": observed, "covariates": covariates,
                                     "variance": None if variance else False, "transform": transform, "groups": groups,
                                     "cross_validation": cross_validation or None, "block": block or None})
        names = (member.name for member in dataclasses.fields(Kriging))
        found: dict[str, Any] = {name: np.array(reply[name], float)[()] for name in names if name in reply}
        found.setdefault("variance", np.empty(0))
        return Kriging(**found)

    def solve(self, rhs: ArrayLike) -> Array:
        """The inverse covariance, applied."""
        return self._array("solve", rhs)
