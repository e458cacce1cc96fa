"""The geometries of a request. More keywords become fields: probe=0, element_area=0.05, refine=1."""

from __future__ import annotations

from typing import Any, Dict, Sequence

from numpy.typing import ArrayLike

Geometry = Dict[str, Any]


def molecule(positions: ArrayLike, *, units: str, radii: ArrayLike | None = None,
             elements: Sequence[str | int] | None = None, **more: Any) -> Geometry:
    return {"type": "molecule", "units": units, "positions": positions, "radii": radii, "elements": elements, **more}


def mesh(vertices: ArrayLike, cells: ArrayLike | None = None, **more: Any) -> Geometry:
    """For a field in a volume, give `tetrahedra` in place of `cells`."""
    return {"type": "mesh", "vertices": vertices, "cells": cells, **more}


def shape(name: str, elements: int = 5000, **more: Any) -> Geometry:
    return {"type": "shape", "name": name, "elements": elements, **more}


def points(*positions: ArrayLike, coordinates: ArrayLike | None = None) -> Geometry:
    """points(xy), or points(degrees, coordinates="lonlat"). Given alone, `coordinates` is the positions."""
    (given,) = positions or (coordinates,)
    return {"type": "points", "points": given, **({"coordinates": coordinates} if positions and coordinates else {})}


def grid(shape: ArrayLike, origin: ArrayLike | None = None, spacing: ArrayLike | None = None,
         **more: Any) -> Geometry:
    """x comes first in `shape` and runs fastest in vectors, so a sample is an image of the reversed shape."""
    return {"type": "grid", "shape": shape, "origin": origin, "spacing": spacing, **more}
