"""Poisson-Boltzmann's equation around a charged sphere, and made-up solutes that strain a solver."""

import numpy as np
import scipy.integrate

from problems import BOHR, KCAL, WATER

KT = 3.166811563e-6 * 298.15


def radial(charge, closest, strength):
    """The nonlinear equation for ions that come no nearer than `closest`, in angstrom. Gives what they add in
    kcal/mol, by charging up, and the potential in hartree as a function of the distance."""
    kappa, bjerrum = 50.29037 * np.sqrt(strength / WATER / 298.15), BOHR / WATER / KT
    x = np.log(np.geomspace(closest, closest + 14 / kappa, 300))
    state, shares, own = np.zeros((2, len(x))), np.linspace(0, 1, 41), []
    for q in charge * shares:
        solution = scipy.integrate.solve_bvp(
            lambda x, u: [u[1], (kappa * np.exp(x))**2 * np.sinh(u[0]) - u[1]],
            lambda near, far: [near[1] + q * bjerrum / closest, far[0]], x, state, tol=1e-6, max_nodes=10**5)
        state = solution.sol(x)
        own.append(state[0, 0] - q * bjerrum / closest)
    return KT * KCAL * charge * scipy.integrate.simpson(own, x=shares), lambda r: KT * solution.sol(np.log(r))[0]


def helix(pairs):
    """B-DNA in beads: a phosphate and a sugar on each strand, and two for the bases."""
    beads = [(8.9, 0, -1, 2.3), (6.3, 0.25, 0, 2.7), (2.4, 0.7, 0, 2.8)]
    rows = [(radius * np.cos(angle), radius * np.sin(angle), 3.38 * pair, charge, size)
            for pair in range(pairs) for side in (-1, 1) for radius, lag, charge, size in beads
            for angle in [0.598 * pair + side * (1.3 - lag)]]
    table = np.array(rows)
    return table[:, :3], table[:, 3], table[:, 4]


def cage():
    """A charge in a thick wall around a closed void."""
    height, angle = np.linspace(-0.99, 0.99, 100), np.arange(100) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return 6 * np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height]), np.eye(100)[50], np.full(100, 2.2)
