"""Salt, the solute's permittivity, voids, radii and the creases of a union of spheres."""

import numpy as np
import pytest
from scipy.special import kve

from apbs import apbs_energy
from fields import cloud
from harness import SHARED
from problems import BOHR, KCAL, WATER, charges, globule, molecule, pcm, read_pqr, solute, sphere


def energy(daemon, name, geometry={}, **more):
    positions, values, radii = solute(name)
    operator = daemon.create(pcm(molecule(positions, radii, **geometry), **more))
    return operator.solve(**charges(positions, values))["energy"] * KCAL


def salted_sphere(radius, distance, strength, inside, outside, temperature):
    """The energy of a unit charge, and the mean potential on the surface; in atomic units."""
    ions = 2e3 * strength * 6.02214076e23 * (BOHR * 1e-10)**3
    x = radius * np.sqrt(4 * np.pi * ions / (outside * 3.166811563e-6 * temperature)) + 1e-4 * (strength == 0)
    order = np.arange(30)
    slope = outside * (-x * kve(order - 0.5, x) / kve(order + 0.5, x) - order - 1)
    terms = ((order + 1) * inside + slope) / (order * inside - slope) / (inside * radius)
    return (terms * (distance / radius)**(2 * order)).sum() / 2, terms[0] + 1 / (inside * radius)


@pytest.mark.unsanitized
@pytest.mark.parametrize("strength, inside, outside, temperature", [
    (0.15, 1, WATER, 298.15), (1, 4, WATER, 350), (0.05, 2, 5, 298.15), (0.001, 4, 2, 298.15),
    (1, 40, WATER, 298.15), (0, 4, WATER, 298.15)])
def test_sphere_with_an_off_centre_charge(daemon, strength, inside, outside, temperature):
    geometry = molecule([[0, 0, 0]], [10], units="bohr", element_area=0.3)
    found = []
    for salt in strength, 0:
        operator = daemon.create(pcm(geometry, ionic_strength=salt, solute_epsilon=inside, epsilon=outside,
                                     temperature=temperature, ion_radius=0))
        reply = operator.solve(**charges([[3, 0, 4]], [1]), details=True)
        exact, surface = salted_sphere(10, 5, salt, inside, outside, temperature)
        assert reply["energy"] == pytest.approx(exact, 5e-4)
        assert reply["charge_energies"] == pytest.approx([exact], 5e-4)
        areas = operator.arrays("points")["weights"][::3]
        assert np.average(reply["surface_potential"], weights=areas) == pytest.approx(surface, 3e-3)
        found.append([reply["energy"], exact])
    assert found[0][0] - found[1][0] == pytest.approx(found[0][1] - found[1][1], 3e-3)


def test_acetate_with_salt(daemon):
    """Boundary elements with the screened kernel converge to this."""
    lowering = energy(daemon, "acetate", ionic_strength=0.15, ion_radius=0) - energy(daemon, "acetate")
    assert lowering == pytest.approx(-0.2137, abs=3e-4)


def test_salt_keeps_the_response_symmetric_and_says_what_it_cannot_do(daemon):
    positions, values, radii = solute("water")
    operator = daemon.create(pcm(molecule(positions, radii), ionic_strength=0.5, solute_epsilon=4))
    potentials = np.random.default_rng(0).normal(size=(5, operator["points"]))
    response = operator.post("solve", potentials).array
    products = response @ potentials.T
    assert np.abs(products - products.T).max() < 1e-6 * np.abs(products).max()
    operator.post("gradient", charges(positions, values)).refused(422, None, "salt")
    for at, warned in ([[0, 0, 0]], False), ([[9, 0, 0]], True):
        assert ("warnings" in operator.arrays("potential", {"charges": response[0], "positions": at})) == warned
    daemon.submit(sphere(80, ionic_strength=0.1, method="cpcm")).refused(422, "/ionic_strength", "iefpcm")
    assert daemon.create(sphere(80, ionic_strength=0, solute_epsilon=1)).id == daemon.create(sphere(80)).id


@pytest.mark.external
def test_against_apbs(daemon, tmp_path):
    positions, values, radii = np.array([[0, 0, 0], [0, 0.5, 2.3], [2, 1, 1]]), [1, -0.4, 0.4], np.array([2, 1.8, 2.2])
    ours = [daemon.create(pcm(molecule(positions, radii), ionic_strength=strength, solute_epsilon=2, ion_radius=0))
            .solve(**charges(positions, values))["energy"] * KCAL for strength in (0, 0.3)]
    theirs = [apbs_energy(tmp_path, positions, values, radii, 0.16, inside=2, strength=salt) for salt in (0, 0.3)]
    assert ours[1] == pytest.approx(theirs[1], 0.01)
    assert ours[1] - ours[0] == pytest.approx(theirs[1] - theirs[0], 0.03)


@pytest.mark.parametrize("name, method, reference, tolerance", [
    ("twosphere", "iefpcm", -11.70310, 1.5e-3), ("water", "iefpcm", -5.802, 1.5e-3), ("water", "cpcm", -5.836, 1.5e-3),
    ("acetate", "iefpcm", -79.69, 1.5e-3), pytest.param("1ajj", "cpcm", -1452.7, 3e-3, marks=pytest.mark.large)])
def test_union_of_spheres_at_the_default_area(daemon, name, method, reference, tolerance):
    assert energy(daemon, name, {"probe": 0}, method=method) == pytest.approx(reference, tolerance)


def whole_gradient(daemon, name, moved=0, **geometry):
    positions, values, radii = solute(name)
    operator = daemon.create(pcm(molecule(positions + moved, radii, probe=0, **geometry)))
    reply = operator.arrays("gradient", charges(positions + moved, values))
    return reply["gradient"] + reply["charge_gradient"]


@pytest.mark.unsanitized
def test_gradients_without_a_probe_are_near_the_converged_ones(daemon):
    assert whole_gradient(daemon, "twosphere")[1] == pytest.approx([0, 0, -0.005510], abs=1e-5)
    moved, start = 0.02 * (cloud(3, 3) - 0.5), solute("water")[0]
    converged = whole_gradient(daemon, "water", moved, element_area=0.02)
    assert np.abs(whole_gradient(daemon, "water", moved, reference=start) - converged).max() < 1e-4


@pytest.mark.large
@pytest.mark.parametrize("seed", [1, 9])
def test_thin_strips_keep_their_force_or_the_mesh_is_called_distorted(daemon, seed):
    """Between acetate's oxygens a strip of the carbon comes and goes."""
    positions, _, radii = solute("acetate")
    moved = 0.03 * np.random.default_rng(seed).normal(size=positions.shape)
    converged = whole_gradient(daemon, "acetate", moved, element_area=0.02)
    assert np.abs(whole_gradient(daemon, "acetate", moved) - converged).max() < 1e-4
    error = np.abs(whole_gradient(daemon, "acetate", moved, reference=positions) - converged).max()
    carried = daemon.create(pcm(molecule(positions + moved, radii, probe=0, reference=positions)))
    distorted = any("distortion" in text for text in carried["warnings"])
    assert distorted == (carried["distortion"] > 1) == (seed == 9)
    assert (error < 2e-4) == (not distorted)


@pytest.mark.parametrize("probe", [0, 1.4])
def test_voids(daemon, probe):
    height, angle = np.linspace(-0.99, 0.99, 100), np.arange(100) * np.pi * (3 - np.sqrt(5))
    cage = 6 * np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
    positions, radii = np.vstack([cage, [0, 0, 0]]), [2.2] * 100 + [0.9]
    operators = [daemon.create(pcm(molecule(positions, radii, probe=probe, element_area=0.6, voids=voids),
                                   method="cpcm")) for voids in (None, "solvent", "solute")]
    assert [any("void" in text for text in operator["warnings"]) for operator in operators] == [True, False, False]
    energies = [operator.solve(**charges([[0, 0, 0]], [1]))["energy"] for operator in operators]
    born = [-(1 - 1 / WATER) / 2 * BOHR / radius for radius in (0.9, 0.9, 8.05)]
    assert energies == pytest.approx(born, 0.03)


def test_every_element_has_a_radius(daemon):
    def atom(element, **more):
        return pcm({"type": "molecule", "units": "angstrom", "positions": [[0, 0, 0]], "elements": [element], **more})

    iron, own = daemon.create(atom("Fe")), daemon.create(atom("Fe", radii_by_element={"fe": 2.5, "Zn": 1}))
    assert iron["area"] == pytest.approx(np.pi * (1.2 * 2.912)**2, 0.01) and "UFF" in iron["warnings"][0]
    assert own["area"] == pytest.approx(4 * np.pi * 2.5**2, 0.01) and not own["warnings"]
    daemon.submit(atom("Fe", radii_by_element={"Xx": 1})).refused(422, "/geometry/radii_by_element/Xx", "element")
    row = {"type": "molecule", "units": "angstrom", "positions": [[10 * z, 0, 0] for z in range(103)],
           "elements": list(range(1, 104)), "probe": 0, "element_area": 2}
    vertices = daemon.create(pcm(row, method="cpcm")).arrays("mesh")["vertices"]
    assert len(np.unique(np.round(vertices[:, 0] / 10))) == 103


@pytest.mark.large
@pytest.mark.parametrize("geometry, more, mesh_error", [
    ({}, {}, 1.5e-4), ({"probe": 0}, {}, 2.6e-3), ({}, {"solute_epsilon": 4, "ionic_strength": 0.15}, 1.5e-4)])
def test_polar_solvents_keep_little_of_the_double_layer_and_lose_little(daemon, geometry, more, mesh_error):
    """On both sides of the least contrast that counts as polar. The meshes' errors are those of a protein."""
    positions, values, radii = globule(60)
    sources = charges(np.vstack([positions, positions[np.argmax(positions[:, 0])] + [0.9, 0, 0]]), [*values, 0.5])
    polar, other = (daemon.create(pcm(molecule(positions, radii, **geometry), **more,
                                      epsilon=contrast * more.get("solute_epsilon", 1))) for contrast in (19, 18.99999))
    assert polar["bytes"] < 0.9 * other["bytes"]
    assert polar.solve(**sources)["energy"] == pytest.approx(other.solve(**sources)["energy"], rel=mesh_error / 3)


@pytest.mark.unsanitized
def test_a_double_layer_is_not_taken_from_a_solvent_of_another_kind(daemon, fresh):
    positions, values, radii = globule(30)
    water, oil = (pcm(molecule(positions, radii), epsilon=epsilon, fill="exact") for epsilon in (78, 2))
    assert fresh.create(water)["matrices"]["A"]["nnz_per_row"] < 0.6 * fresh.create(oil)["matrices"]["A"]["nnz_per_row"]
    after_water, alone = (d.create(oil).solve(**charges(positions, values))["energy"] for d in (fresh, daemon))
    assert after_water == alone


@pytest.mark.large
def test_a_protein_with_ambers_small_hydrogens(daemon):
    if not (SHARED / "proteins").exists():
        pytest.skip("fkbp.pqr is third-party data, and is not here")
    positions, values, radii = read_pqr(SHARED / "proteins/fkbp.pqr")
    operators = (daemon.create(pcm(molecule(positions, radii, **more))) for more in ({}, {"element_area": 0.08}))
    default, fine = (operator.solve(**charges(positions, values))["energy"] for operator in operators)
    assert default == pytest.approx(fine, rel=1.5e-3)
