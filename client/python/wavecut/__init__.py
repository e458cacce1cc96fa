"""The Python client of the wavecut daemon."""

from .client import Client
from .errors import BadInput, Busy, NotFound, TimedOut, Unauthorized, Unreachable, WavecutError, WavecutWarning
from .geometry import mesh, molecule, points, shape
from .operators import Field, Fractional, Operator, Pcm, PcmResult, Run
from .scf import ReactionField

KCAL_PER_HARTREE = 627.509474

__all__ = [
    "BadInput", "Busy", "Client", "Field", "Fractional", "KCAL_PER_HARTREE", "NotFound", "Operator", "Pcm",
    "PcmResult", "ReactionField", "Run", "TimedOut", "Unauthorized", "Unreachable", "WavecutError", "WavecutWarning",
    "mesh", "molecule", "points", "shape",
]
