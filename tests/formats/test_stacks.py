"""Stacks that come from files, as sections."""

import struct
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from files import RECEIVER, SAMPLES, SOURCE, write

COUNT = np.arange(24)
BLANK = dict.fromkeys(("sx", "gx", "offset", "fldr", "tracf"), 0)


def stack(name="a.sgy", data=SAMPLES, **words):
    x = 5_000_000 + 125 * COUNT
    return write(
        name, data, **BLANK | {"cdp": COUNT + 101, "scalco": -10, "sx": x, "gx": x} | words
    )


@pytest.mark.parametrize("ending", ["sgy", "su", "rsf"])
@pytest.mark.parametrize("kind", ["kind=section", ""])
def test_our_own_export_migrates_as_the_stack_did(ew, ending, kind):
    ew(f"import {write('a.sgy')} out=a.h5")
    ew("stack a.h5 velocity=20000 out=stack.h5")
    image = ew("migrate stack.h5 velocity=2000 out=image.h5")
    ew(f"export stack.h5 out=s.{ending}")
    ew(f"import s.{ending} {kind} out=s.h5")
    again = ew("migrate s.h5 velocity=2000 out=again.h5")
    assert np.array_equal(again.x, image.x)
    assert np.allclose(again["data"], image["data"], atol=1e-6)


def test_a_line_across_the_map_comes_back_where_its_velocities_are(ew):
    words = {"sx": 60 * SOURCE, "sy": 80 * SOURCE, "gx": 60 * RECEIVER, "gy": 80 * RECEIVER}
    ew(f"import {write('a.sgy', scalco=-100, selev=30, gelev=30, **words)} out=a.h5")
    section = ew("stack a.h5 velocity=20000 out=stack.h5")
    ew("export stack.h5 out=s.sgy")
    again = ew("import s.sgy kind=section out=s.h5")
    for name in ("data", "x", "east", "north", "z", "cdp", "cmp_fold"):
        assert np.allclose(again[name], section[name], rtol=0, atol=1e-3), name


def test_shot_points_and_elevations_outlast_migration(ew):
    content = bytearray(Path(stack(ep=COUNT // 2 + 900, gelev=COUNT, selev=COUNT)).read_bytes())
    for at in range(3600, len(content), 840):
        struct.pack_into(">2i", content, at + 52, 100, 100)
    Path("a.sgy").write_bytes(content)
    assert set(ew("import a.sgy kind=section out=a.h5")["z"]) == {-100}
    ew("migrate a.h5 velocity=2000 out=b.h5")
    ew("export b.h5 out=b.sgy")
    again = Path("b.sgy").read_bytes()
    for at in range(3600, len(content), 840):
        assert again[at + 8 : at + 24] == content[at + 8 : at + 24]
        assert again[at + 36 : at + 88] == content[at + 36 : at + 88]


LINES = {
    "backwards": ({"sx": 1e5 - 125 * COUNT, "gx": 1e5 - 125 * COUNT}, "", -1),
    "rounded": ({"sx": 400 * np.rint(COUNT / 3.2), "gx": 400 * np.rint(COUNT / 3.2)}, "", 1),
    "centres": ({"sx": 0, "gx": 0, "cdpx": 1e5 + 125 * COUNT}, "", 1),
    "numbers": ({"sx": 0, "gx": 0}, "cdp_spacing=12.5", 1),
    "nothing": ({"sx": 0, "gx": 0, "cdp": 0}, "cdp_spacing=12.5", 1),
    "broadside": ({"sy": 2000, "gy": 10, "offset": 500_000 + COUNT}, "", 1),
    "spaced": ({"sx": 0, "gx": 0}, "dx=12.5", 1),
    "dead": ({"trid": np.where(COUNT % 23 == 0, 2, 1)}, "", 1),
}


@pytest.mark.parametrize("name", LINES)
def test_each_trace_gets_its_position(ew, name):
    words, given, way = LINES[name]
    section = ew(f"import {stack(**words)} kind=section {given} out=a.h5")
    assert np.allclose(np.diff(section.x), 12.5, rtol=0.02 if name == "rounded" else 1e-9)
    assert np.array_equal(section["data"][1:-1], SAMPLES[::way][1:-1])


def test_a_crooked_stack_is_measured_along_its_track(ew):
    angle = 12.5 * np.arange(200) / 900
    x, y = 90_000 * np.sin(angle), 90_000 * np.cos(angle)
    order = np.random.default_rng(0).permutation(200)
    data = np.arange(1, 201)[order, None] * np.ones(150)
    ends = {"sx": x[order], "gx": x[order], "sy": y[order], "gy": y[order]}
    section = ew(
        f"import {write('a', data, scalco=-100, cdp=order + 1, **ends)} kind=section out=a.h5"
    )
    assert np.allclose(np.diff(section.x), 12.5, rtol=2e-3)
    assert np.array_equal(np.abs(np.diff(section["data"][:, 0])), np.ones(199))


def test_a_stack_without_a_spacing_says_so(ew):
    ew(f"import {stack(sx=0, gx=0, cdp=0)} kind=section out=a.h5")
    assert "cdp_spacing=" in ew.err


def test_a_damaged_stack_is_not_taken_for_bare_samples(ew):
    Path("cut.sgy").write_bytes(Path(stack()).read_bytes()[:12_600])
    assert "cut short" in ew.refuses(
        "import cut.sgy kind=section samples=150 dt=0.004 dx=5 out=a.h5"
    )


def test_gathers_are_no_section(ew):
    assert "ew-stack" in ew.refuses(f"import {write('a.sgy')} kind=section out=a.h5")
    ew("import a.sgy out=a.h5")
    assert "kind=section" in ew.refuses("velocity a.h5 out=b.h5")
    shot = eigenwave.run("window", "a.h5", key="fldr", values=1)
    with pytest.raises(eigenwave.InputError, match="gathers"):
        eigenwave.as_section(shot)


def test_stacked_traces_serve_as_a_section_from_python(ew):
    traces = eigenwave.run("import", stack())
    image = eigenwave.run("migrate", traces, velocity=2000)
    assert np.array_equal(
        image["data"], eigenwave.migrate(eigenwave.as_section(traces), 2000)["data"]
    )
    assert np.array_equal(image["cdp"], COUNT + 101)


SMOOTH = np.cumsum(SAMPLES, axis=1) * (np.arange(150) > 60)


@pytest.mark.parametrize(
    ("dtype", "given"),
    [
        ("<f4", "samples=150 cdp_spacing=5"),
        (">f4", "samples=150 cdp_spacing=5"),
        (">f4", "nx=24 dx=5"),
        (">i2", "samples=150 dx=5 format=int16"),
        ("npy", "dx=5"),
        ("txt", "samples=150 dx=5"),
    ],
)
def test_bare_samples(ew, dtype, given):
    data = np.rint(100 * SMOOTH)
    with Path("a").open("wb") as file:
        savers = {"npy": np.save, "txt": np.savetxt}
        savers.get(dtype, lambda file, data: data.astype(dtype).tofile(file))(file, data)
    section = ew(f"import a kind=section dt=0.002 t0=0.1 {given} out=a.h5")
    assert np.array_equal(section["data"], data)
    assert np.allclose([section.x[-1], section.time[-1]], [115, 0.398])
    assert "dt=" in ew.refuses(f"import a kind=section {given} out=a.h5")


def test_a_stack_that_is_numbered_westward_is_not_mirrored(ew):
    ew(f"import {write('a.sgy', cdp=3000 - (SOURCE + RECEIVER) // 25)} out=a.h5")
    section = ew("stack a.h5 velocity=20000 out=stack.h5")
    ew("export stack.h5 out=s.sgy")
    again = ew("import s.sgy kind=section out=s.h5")
    for name in ("data", "x", "east", "cdp"):
        assert np.allclose(again[name], section[name], rtol=0, atol=1e-3), name


@pytest.mark.parametrize("centres", [True, False])
def test_a_stack_with_the_stations_of_one_trace_of_each_gather(ew, centres):
    """As sustack leaves it."""
    centre, source = 10_000 + 125 * COUNT, 8000 + 500 * (COUNT // 4)
    scatter = np.random.default_rng(0).integers(-40, 40, 24) * centres
    stack(sx=source, gx=2 * centre - source + scatter, cdpx=centre * centres)
    assert np.allclose(ew("import a.sgy kind=section out=a.h5").x, centre / 10)
    ew("import a.sgy out=b.h5")
    assert np.allclose(ew("migrate b.h5 velocity=2000 out=c.h5").x, centre / 10)


def test_a_stack_without_cmp_numbers_is_exported_with_a_count(ew):
    ew(f"import {stack(cdp=0)} kind=section out=a.h5")
    ew("export a.h5 out=b.sgy")
    assert np.array_equal(ew("import b.sgy out=b.h5")["headers/cdp"], COUNT + 1)
