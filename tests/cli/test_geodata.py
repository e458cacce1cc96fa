"""The formats of GDAL, made and checked by its own programs."""

import http.server
import json
import subprocess
import threading

import numpy as np
import pytest

from fields import cloud, simulated

pytestmark = pytest.mark.external
UTM = "EPSG:32633"
PLACES = [5e5, 4e6] + [3000, 2000] * cloud(80)
VALUES = (PLACES[:, 1] - 4e6) / 200 + simulated({"length": 500}, PLACES, 0.1) - 5
KRIGE = "field", "--length", 500, "--error-variance", 0.1, "--krige"


@pytest.fixture
def run(tmp_path):
    np.savetxt(tmp_path / "wells.csv", np.column_stack([PLACES, VALUES]), "%.6f", ",", header="x,y,level", comments="")
    heights = np.repeat(np.arange(20.0)[::-1, None], 30, axis=1) + np.arange(30) % 2
    heights[0, :4] = -9999
    np.savetxt(tmp_path / "dem.asc", heights, comments="", header="ncols 30\nnrows 20\nxllcorner 500000\n"
               "yllcorner 4000000\ncellsize 100\nNODATA_value -9999")
    return lambda *words: subprocess.check_output(map(str, words), cwd=tmp_path, text=True)


def as_layer(run, name, *more):
    run("ogr2ogr", name, "wells.csv", "-oo", "X_POSSIBLE_NAMES=x", "-oo", "Y_POSSIBLE_NAMES=y", "-oo",
        "KEEP_GEOM_COLUMNS=NO", "-oo", "AUTODETECT_TYPE=YES", "-s_srs", UTM, *(more or ("-t_srs", UTM)))


def band_of(run, name, band=1):
    return np.loadtxt(run("gdal_translate", "-q", "-b", band, "-of", "XYZ", name, "/vsistdout/").splitlines())


@pytest.mark.parametrize("name", ["w.gpkg", "w.shp", "w.geojson", "w.xlsx", "level.shp"])
def test_a_map_keeps_its_place(cli, run, tmp_path, name):
    if name == "w.xlsx":
        run("ogr2ogr", name, "wells.csv", "-oo", "AUTODETECT_TYPE=YES")
    else:
        as_layer(run, name, "-t_srs", UTM, "-dim", "XYZ" if name == "level.shp" else "XY")
    cli(*KRIGE, "--condition", name, *(["--crs", UTM] * (name == "w.xlsx")), "-o", "map.tif")
    cli(*KRIGE, "--condition", "wells.csv", "-o", "map.csv")
    expected = np.loadtxt(tmp_path / "map.csv", delimiter=",", skiprows=1)
    expected = expected[np.lexsort((expected[:, 0], -expected[:, 1]))]
    assert 'ID["EPSG",32633]' in run("gdalinfo", "map.tif")
    for band in 1, 2:
        assert np.allclose(band_of(run, "map.tif", band), expected[:, [0, 1, 2 + band]], rtol=0, atol=1e-5)


@pytest.mark.parametrize("wells", ["degrees.geojson", "degrees.csv"])
def test_observations_are_brought_into_the_rasters_system(cli, run, wells):
    as_layer(run, "degrees.geojson", "-t_srs", "EPSG:4326")
    run("ogr2ogr", "degrees.csv", "degrees.geojson", "-lco", "GEOMETRY=AS_XY")
    run("sed", "-i", "1s/X,Y/lon,lat/", "degrees.csv")
    run("gdal_translate", "-a_srs", UTM, "-co", "COMPRESS=LZW", "-ot", "Int16", "dem.asc", "dem.tif")
    words = *KRIGE, "--json", "-o", "m.tif"
    found, expected = (json.loads(cli(*words, "--condition", table, "--covariates", raster).out)
                       for table, raster in ((wells, "dem.tif"), ("wells.csv", "dem.asc")))
    assert np.allclose(*(np.array(reply["values"], float) for reply in (found, expected)), atol=1e-5, equal_nan=True)
    assert np.isnan(band_of(run, "m.tif")[:5, 2]).tolist() == [True] * 4 + [False]


def test_a_raster_is_brought_into_the_targets_system(cli, run):
    as_layer(run, "targets.gpkg")
    run("gdalwarp", "-s_srs", UTM, "-t_srs", "EPSG:4326", "-ts", 900, 600, "dem.asc", "degrees.tif")
    words = "field", "targets.gpkg", "--json"
    found, expected = (np.array(json.loads(cli(*words, "--mean", raster).out)["values"], float)
                       for raster in ("degrees.tif", "dem.asc"))
    assert np.mean(np.isclose(found, expected)) > 0.85 and np.nanmax(np.abs(found - expected)) < 2.01


def test_a_map_in_degrees_across_the_date_line(cli, run, tmp_path):
    places = [178, -18] + 4 * cloud(30)
    np.savetxt(tmp_path / "fiji.csv", np.column_stack([(places[:, 0] + 180) % 360 - 180, places[:, 1], VALUES[:30]]),
               delimiter=",", header="lon,lat,v")
    cli(*KRIGE, "--condition", "fiji.csv", "--grid", "20x20", "-o", "map.tif")
    facts = json.loads(run("gdalinfo", "-json", "map.tif"))
    assert "4326" in facts["coordinateSystem"]["wkt"]
    assert facts["cornerCoordinates"]["center"] == pytest.approx([180, -16], abs=0.2)


def test_files_that_point_elsewhere_are_refused(cli, run, tmp_path):
    asked = []

    class Listener(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/x"
        as_layer(run, "w.geojson")
        layer = json.loads((tmp_path / "w.geojson").read_text())
        layer["crs"] = {"type": "link", "properties": {"href": url}}
        (tmp_path / "link.geojson").write_text(json.dumps(layer))
        run("gdal_translate", "-of", "VRT", "dem.asc", "virtual.tif")
        run("gdal_translate", "-mo", f"OVERVIEW_FILE=/vsicurl/{url}", "dem.asc", "overview.tif")
        for name, cause in (("link.geojson", "URL"), ("overview.tif", "another file"), ("virtual.tif", "as GeoTIFF"),
                            (f"/vsicurl/{url}.tif", "cannot be read"), (url + ".gpkg", "cannot be read")):
            assert cause in cli("inspect", name, status=2).err
        assert "not known" in cli("fit", "wells.csv", "--crs", url, status=2).err
        server.shutdown()
    assert not asked


def test_damaged_files_and_other_geometries(cli, run, tmp_path):
    as_layer(run, "w.gpkg")
    run("gdal_translate", "dem.asc", "dem.tif")
    run("gdal_contour", "-i", 5, "dem.asc", "lines.shp")
    assert "points" in cli("inspect", "lines.shp", status=2).err
    for name in "w.gpkg", "dem.tif":
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:900])
        assert "cannot be read" in cli("inspect", name, status=2).err


def test_without_gdal_the_message_names_its_package(cli, run, tmp_path):
    run("gcc", "-shared", "-xc", "/dev/null", "-o", "libgdal.so.60")  # is found first, and has nothing
    done = cli(*KRIGE, "--condition", "wells.csv", "-o", "map.tif", status=2, LD_LIBRARY_PATH=tmp_path)
    assert "gdal-bin" in done.err
