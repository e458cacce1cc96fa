"""The dense form of the fractional Laplacian on a conforming mesh, by another route than the daemon's.

The edge formula is used for every pair. The inner integral along an edge is a hypergeometric function,
and the outer one uses the tanh-sinh rule, which does not mind singular ends.
"""

import numpy as np
import scipy.special

STEPS = np.arange(-18, 19) / 6
SINGULAR = ((1 + np.tanh(np.pi / 2 * np.sinh(STEPS))) / 2,
            np.pi / 24 * np.cosh(STEPS) / np.cosh(np.pi / 2 * np.sinh(STEPS)) ** 2)
GAUSS = ((np.polynomial.legendre.leggauss(7)[0] + 1) / 2, np.polynomial.legendre.leggauss(7)[1] / 2)


def along_line(x, height, s):
    """The integral of (t^2 + height^2)^-s from 0 to x."""
    r2 = np.maximum(x * x + height * height, 1e-300)
    return x * r2**-s * scipy.special.hyp2f1(s, 1, 1.5, np.minimum(x * x / r2, 1))


def edge_integrals(start, direction, starts, directions, s):
    """Of |x - y|^-2s between one edge and many, which are complex numbers."""
    length, lengths = abs(direction), np.abs(directions)
    near = np.abs(starts + directions / 2 - start - direction / 2) < 0.9 * (length + lengths)
    x, y = start + GAUSS[0] * direction, starts[~near, None] + GAUSS[0] * directions[~near, None]
    result = np.empty(len(starts))
    result[~near] = np.abs(y[:, :, None] - x) ** (-2 * s) @ GAUSS[1] @ GAUSS[1] * length
    local = (starts[near, None] - start + SINGULAR[0] * directions[near, None]) * length / direction
    inner = along_line(local.real, local.imag, s) + along_line(length - local.real, local.imag, s)
    result[near] = inner @ SINGULAR[1]
    result *= lengths
    result[(starts == start) & (directions == direction)] = length ** (2 - 2 * s) / (1 - 2 * s) / (1 - s)
    return result


def dense_hats(vertices, cells, s):
    """The standard operator and the mass matrix between all hats, from the gradients on pairs of triangles."""
    corners = np.concatenate([vertices[cells], np.ones((len(cells), 3, 1))], axis=2)
    gradients, areas = np.linalg.inv(corners)[:, :2], np.abs(np.linalg.det(corners)) / 2
    on_triangles = np.eye(len(vertices))[cells]
    between = -dense_form(vertices, cells, s - 1) / 2
    slopes = np.einsum("tdk,tkv->dtv", gradients, on_triangles)
    constant = scipy.special.gamma(s) / (np.pi * 4**(1 - s) * scipy.special.gamma(1 - s))
    mass = np.einsum("t,tkv,kl,tlw->vw", areas, on_triangles, (1 + np.eye(3)) / 12, on_triangles, optimize=True)
    return constant * sum(part.T @ between @ part for part in slopes), mass


def dense_form(vertices, cells, s, rows=slice(None)):
    points = vertices @ [1, 1j]
    ends = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2)
    edges, edge_of = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True)
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    signs = np.sign((sides[:, 0].conj() * sides[:, 1]).imag)[:, None] * np.sign(np.diff(ends)[..., 0])
    edge_of = edge_of.reshape(-1, 3)
    starts, directions = points[edges[:, 0]], points[edges[:, 1]] - points[edges[:, 0]]
    units = directions / np.abs(directions)
    against = {}
    for e in np.unique(edge_of[rows]):
        terms = (units[e].conj() * units).real * edge_integrals(starts[e], directions[e], starts, directions, s)
        against[e] = (terms[edge_of] * signs).sum(axis=1) / (2 * s * s)
    return np.array([sum(sign * against[e] for e, sign in zip(*row)) for row in zip(edge_of[rows], signs[rows])])
