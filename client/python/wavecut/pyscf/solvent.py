"""What PySCF knows as `with_solvent`."""

from __future__ import annotations

import copy
import functools
import sys
from typing import Any, Callable

import numpy as np
from pyscf import gto, lib

from ..cavity import MovingCavity
from ..coupling import Coupling
from ..errors import Unsupported
from ..operators import Array


def _elements(mol: Any) -> list[int]:
    """A ghost has no charge, and a core potential lowers it."""
    return [mol.atom_charge(i) + mol.atom_nelec_core(i) for i in range(mol.natm)]


def total_density(density: Any) -> Array:
    matrices: Array = np.asarray(density).real
    total: Array = matrices.sum(axis=0) if matrices.ndim == 3 else matrices
    return total


def mixed(method: Any, mixin: type, base: type) -> Any:
    return lib.set_class(method, (mixin, base), "Wavecut" + base.__name__)


def without(method: Any, mixin: type) -> Any:
    """A view that has lost the mixin and the solvent."""
    bare = lib.view(method, lib.drop_class(type(method), mixin, "Wavecut"))
    vars(bare).pop("with_solvent", None)
    return bare


def _integrals(mol: Any, points: Any) -> Any:
    return mol.intor("int1e_grids", hermi=1, grids=points)


def _setting(name: str, read: Callable[[Any], Any]) -> property:
    def write(self: Any, value: Any) -> None:
        self._change(**{name: value})

    return property(read, write)


class Strict(lib.StreamObject):  # type: ignore[misc]
    """PySCF's objects take any attribute, and a setting that nothing reads would be ignored silently."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in {*self._keys, "stdout", "verbose"} and not name.startswith("_"):
            raise Unsupported(f"{name} cannot be applied to this solvent, which has {', '.join(sorted(self._keys))}; "
                              "give in_solvent the rest, such as cavity={'radii_scale': 1.1}")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("stdout", "_coupling")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, stdout=sys.stdout)

    def build(self) -> Any:
        return self


class Wavecut(Strict):
    """`cavity` is the MovingCavity; `e` and `v` are the solvent's last energy and Fock term, which `frozen` holds.
    A response is static unless `equilibrium_solvation` is False. `max_cycle`, `conv_tol` and `state_id` are for
    correlated methods, as in PySCF's own solvents."""

    _keys = {"mol", "cavity", "frozen", "equilibrium_solvation", "eps", "eps_optical", "method", "solvent", "e", "v",
             "max_cycle", "conv_tol", "state_id"}
    _coupling: Coupling | None = None
    _basis = b""  # of the coupling
    _polarised_at: Array | None = None

    def __init__(self, mol: Any, cavity: MovingCavity, optical_epsilon: float | None, memory: float) -> None:
        self.mol, self.stdout, self.verbose, self.cavity = mol, mol.stdout, mol.verbose, cavity
        self.frozen, self.equilibrium_solvation = False, True
        self.e: Any = None
        self.v: Any = None
        self.eps_optical, self._memory = optical_epsilon, memory
        self.max_cycle, self.conv_tol, self.state_id = 20, 1e-7, 0

    def _parameter(self, name: str) -> Any:
        return self.coupling().field.static.descriptor["parameters"][name]

    def _change(self, **changes: Any) -> None:
        """Builds at once, so that a bad value raises here and changes nothing."""
        changed = self.cavity.changed(**changes)
        changed.move_to(self.mol.atom_coords(), _elements(self.mol))
        self.cavity = changed

    eps = _setting("epsilon", lambda self: self._parameter("epsilon"))
    method = _setting("method", lambda self: self._parameter("method"))
    solvent = _setting("solvent", lambda self: self.cavity.settings.get("solvent"))

    def coupling(self) -> Coupling:
        """For the molecule as it is now, however it was changed."""
        mol = self.mol
        if mol.symmetry and self.cavity.environment:
            raise Unsupported("an environment breaks the molecule's symmetry; give symmetry=False")
        field = self.cavity.move_to(mol.atom_coords(), _elements(mol))
        basis = mol._atm.tobytes() + mol._bas.tobytes() + mol._env[gto.PTR_ENV_START:].tobytes() + bytes(mol.cart)
        if not (self._coupling and basis == self._basis and np.array_equal(field.points, self._coupling.field.points)):
            fixed = mol.copy()
            self._basis = basis
            self._coupling = Coupling(field, mol.atom_coords(), mol.atom_charges(), mol.nao,
                                      functools.partial(_integrals, fixed), self._memory)
        self._coupling.field = field
        return self._coupling

    def kernel(self, dm: Any) -> tuple[float, Array]:
        self._polarised_at = self.mol.atom_coords()
        return self.coupling().energy_and_fock(total_density(dm))

    def polarise(self, dm: Any) -> None:
        """Sets `e` and `v`, unless they are frozen."""
        if not self.frozen:
            self.e, self.v = self.kernel(dm)
        elif self.v is None:
            raise Unsupported("the solvent is frozen before it was polarised; run the SCF first")
        elif self._polarised_at is not None and not np.array_equal(self._polarised_at, self.mol.atom_coords()):
            raise Unsupported("the solvent was frozen at another geometry")

    def grad(self, dm: Any) -> Array:
        """The derivative of the solvent's energy at a fixed density matrix."""
        coupling, density = self.coupling(), total_density(dm)
        charges, points = coupling.update(density), coupling.points
        by_function, field = np.zeros((self.mol.nao, 3)), np.zeros_like(points)
        for block in coupling.blocks(3):
            # <grad m| 1 / |r - s| |n>, summed over n. Moving a function or the point is the same, but for the sign.
            slopes = 2 * np.einsum("xsmn,mn->smx", self.mol.intor("int1e_grids_ip", grids=points[block]), density)
            by_function += np.tensordot(charges[block], slopes, 1)
            field[block] = slopes.sum(axis=1)
        by_centres = np.array([by_function[first:end].sum(axis=0) for _, _, first, end in self.mol.aoslice_by_atom()])
        return coupling.gradient(by_centres, field)

    def respond(self, dm: Any, equilibrium: bool, eps_optical: float | None) -> Array:
        """To changes of the total density."""
        coupling = self.coupling()
        if not equilibrium:
            self.cavity.with_optical(eps_optical)
        return coupling.response(np.asarray(dm), equilibrium=equilibrium)

    def _B_dot_x(self, dm: Any) -> Array:
        return self.respond(dm, self.equilibrium_solvation, self.eps_optical)

    def get_eps_optical(self) -> float:
        self.coupling()
        optical = self.cavity.with_optical(self.eps_optical).optical
        assert optical is not None
        return float(optical.descriptor["parameters"]["epsilon"])

    @property
    def e_cds(self) -> float:
        """SMD's other term, which `e` includes."""
        return self.coupling().field.static.nonelectrostatic_energy

    def get_cds(self) -> float:
        """PySCF would add this to `e`."""
        return 0.0

    def reset(self, mol: Any = None) -> Wavecut:
        self.mol = self.mol if mol is None else mol
        return self

    def copy(self) -> Wavecut:
        """Independent of this one, but for the integrals that both can use."""
        other: Wavecut = lib.view(self, type(self))
        other.cavity, other._coupling = self.cavity.copy(), copy.copy(self._coupling)
        return other

    def dump_flags(self, verbose: Any = None) -> Wavecut:
        """The SCF describes its solvent when it has ended."""
        return self


class HasSolvent:
    """PySCF's scanners and views share one solvent among objects at different geometries. Whoever asks an object
    for its solvent gets it at that object's molecule."""

    mol: Any

    @property
    def with_solvent(self) -> Wavecut:
        solvent: Wavecut = vars(self)["with_solvent"]
        return solvent.reset(self.mol)

    @with_solvent.setter
    def with_solvent(self, solvent: Any) -> None:
        if not isinstance(solvent, Wavecut):
            raise Unsupported("this object is in wavecut's solvent already; call undo_solvent() before another")
        vars(self)["with_solvent"] = solvent
