"""Images in depth as SEG-Y, SU and RSF, read by other libraries and back again."""

import numpy as np
import pytest
import segyio

import eigenwave

X, Z, OFFSET = 1000 + 12.5 * np.arange(9), -20 + 2.5 * np.arange(60), np.array([100.0, 300, 500])
GATHERS = np.random.default_rng(1).standard_normal((9, 3, 60)).astype(np.float32)
PLACES = {"x": X, "z": Z, "east": 434_000 + 0.6 * X, "north": 6_478_000 + 0.8 * X}
PLACES |= {"surface": -15 + 0 * X, "cdp": 501 + np.arange(9, dtype=np.int32)}
IMAGE = eigenwave.Image({"data": GATHERS.mean(axis=1), **PLACES})


@pytest.fixture(autouse=True)
def files(ew):
    eigenwave.save(IMAGE, "image.h5")
    eigenwave.save(IMAGE.with_arrays(gathers=GATHERS, offset=OFFSET), "gathers.h5")


def test_segyio_reads_the_depths_and_the_places(ew):
    ew("export image.h5 out=image.sgy")
    with segyio.open("image.sgy", ignore_geometry=True) as file:
        assert np.allclose(file.samples, Z)
        assert np.array_equal(file.trace.raw[:], IMAGE["data"])
        assert np.array_equal(file.attributes(segyio.su.cdp)[:], IMAGE["cdp"])
        scalar = file.header[0][segyio.su.scalco]
        east = file.attributes(segyio.su.cdpx)[:] * (-1 / scalar if scalar < 0 else scalar)
        assert np.allclose(east, IMAGE["east"], atol=0.06, rtol=0)
        assert "an image in depth" in file.text[0].decode()


def test_gathers_go_out_by_position_and_offset(ew):
    ew("export gathers.h5 out=gathers.sgy")
    with segyio.open("gathers.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], GATHERS.reshape(-1, len(Z)))
        assert np.array_equal(file.attributes(segyio.su.offset)[:], np.tile(OFFSET, len(X)))
        assert np.array_equal(file.attributes(segyio.su.cdp)[:], np.repeat(IMAGE["cdp"], 3))
    assert "cannot be read back" in ew.refuses("import gathers.sgy kind=image out=x.h5")


@pytest.mark.parametrize(
    ("name", "going", "coming"),
    [
        ("image.sgy", "", ""),
        ("image.sgy", "units=feet", ""),
        ("image.su", "", "kind=image"),
        ("image.rsf", "", "kind=image"),
    ],
)
def test_an_image_comes_back_as_it_went(ew, name, going, coming):
    ew(f"export image.h5 {going} out={name}")
    back = ew(f"import {name} {coming} out=back.h5")
    assert isinstance(back, eigenwave.Image)
    assert np.array_equal(back["data"], IMAGE["data"])
    assert np.allclose(back.z, Z, atol=0.2)
    assert np.allclose(np.diff(back.x), 12.5, atol=0.1)


def test_an_image_is_never_taken_for_times(ew):
    ew("export image.h5 out=image.su")
    assert "kind=image" in ew.refuses("import image.su out=x.h5")


def test_gathers_can_be_cut_by_position_offset_and_depth(ew):
    part = ew("window gathers.h5 x=1025:1050 offset=200:600 z=0:50 out=part.h5")
    assert np.array_equal(part["gathers"], GATHERS[2:5, 1:, 8:29])
    assert np.array_equal(part["data"], IMAGE["data"][2:5, 8:29])
