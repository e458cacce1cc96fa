import numpy as np
import pytest

import wavecut
from fields import cloud, dense_kriging


@pytest.fixture
def client(daemon):
    with wavecut.Client(daemon.url) as connected:
        yield connected


def test_keywords(client):
    points, values = cloud(60, 3), np.arange(9.0)
    terms = [{"kernel": "spherical", "length": [1, 0.5, 0.2], "angles": [10, 20, 30]}, {"nugget": 0.1}]
    field = client.field(wavecut.points(points), covariance=terms)
    found = field.krige((np.arange(9), values), error_variance=0.1, trend="linear")
    mean, variance, _ = dense_kriging(terms, points, points[:9], values, 0.1, "linear")
    assert np.allclose(found.values, mean) and np.allclose(found.variance, variance) and found.log_likelihood is None
    sample = field.sample(noise=np.zeros(60), condition=(np.arange(9), values), error_variance=0.1, trend="linear",
                          transform="exp")
    assert np.allclose(np.log(sample), mean, atol=1e-3)
    assert client.field(wavecut.points(coordinates=points), **terms[0]).descriptor["points"] == 60
    assert client.field(wavecut.points([[180, 0], [-180, 0]], coordinates="lonlat")).descriptor["unknowns"] == 1
    with pytest.raises(wavecut.BadInput, match="trend is for observations"):
        field.sample(trend="linear")
    with pytest.warns(wavecut.WavecutWarning, match="not used"):
        client.field(wavecut.points(points), covariance=terms, length=3)


def test_grids_and_tetrahedra(client):
    raster, wells = client.field(wavecut.grid([4, 3], spacing=2), length=5), cloud(3) * 4
    found = raster.krige({"positions": wells, "values": [1, 2, 3]}, error_variance=0.1, mean=0)
    assert np.allclose(found.values, dense_kriging({"length": 5}, raster.points, wells, [1, 2, 3], 0.1)[0])
    volume = client.field(wavecut.mesh(np.eye(4, 3), tetrahedra=[[0, 1, 2, 3]]))
    assert volume.weights.sum() == pytest.approx(1 / 6)
