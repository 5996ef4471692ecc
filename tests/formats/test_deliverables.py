"""Exported SEG-Y and SU, read byte by byte as the standard lays them out."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pyproj
import pytest
import segyio

import eigenwave
from files import RECEIVER, SAMPLES, SOURCE, write

CDP = 1001 + (SOURCE + RECEIVER - 2100) // 25
EAST, NORTH = 434_000, 6_478_000
TIMES = {95: 12.5, 97: 3.1, 99: -20.4, 101: 7, 103: -13.4, 105: 1, 107: 2, 111: 40, 113: 250.5}


def word(name, byte, form="i", samples=150):
    content, su = Path(name).read_bytes(), name.endswith(".su")
    starts = range(0 if su else 3600, len(content), 240 + 4 * samples)
    form = ("<" if su else ">") + form
    return np.array([struct.unpack_from(form, content, at + byte - 1)[0] for at in starts])


def scaled(name, byte, scalar, form="i"):
    by = word(name, scalar, "h").astype(float)
    return word(name, byte, form) * np.where(by < 0, -1 / np.minimum(by, -1), np.maximum(by, 1))


def binary(name, byte, form="h"):
    return struct.unpack_from(">" + form, Path(name).read_bytes(), byte - 1)[0]


def cards(name, start=0):
    text = Path(name).read_bytes()[start : start + 3200].decode("cp037")
    return [text[at : at + 80].rstrip() for at in range(0, 3200, 80)]


def patch(name, byte, form, value, traces=False):
    content = bytearray(Path(name).read_bytes())
    for at in range(3600, len(content), 840) if traces else [0]:
        struct.pack_into(">" + form, content, at + byte - 1, value)
    Path(name).write_bytes(content)


def on_map():
    """A line that runs north-east, on a slope."""
    ends = {"s": SOURCE, "g": RECEIVER}
    words = {f"{end}x": 100 * (EAST + 0.6 * x) for end, x in ends.items()}
    words |= {f"{end}y": 100 * (NORTH + 0.8 * x) for end, x in ends.items()}
    return words | {"scalco": -100, "selev": SOURCE // 25, "gelev": RECEIVER // 25, "cdp": CDP}


def stacked(ew, **words):
    ew(f"import {write('a.sgy', **words)} out=a.h5")
    return ew("stack a.h5 velocity=20000 out=stack.h5")


def test_an_import_and_export_lose_no_header_word(ew):
    write("a.sgy", **on_map())
    content = bytearray(Path("a.sgy").read_bytes())
    random = np.random.default_rng(3)
    # Every word that has no say in where a trace lies, or in what its samples mean.
    free = [*range(1, 9), *range(17, 21), *range(25, 29), *range(31, 35), *range(91, 99)]
    free += [*range(111, 115), *range(127, 169), *range(171, 181), *range(189, 201)]
    free += [*range(213, 215), *range(217, 241)]
    for at in range(3600, len(content), 840):
        for byte in free:
            content[at + byte - 1] = random.integers(0, 100)
    content[3200:3212] = struct.pack(">3i", 77, 1204, 3)
    content[3226:3248] = struct.pack(">11h", 3, 1, 2, 8, 80, 12000, 1, 1, 250, 250, 2)
    Path("a.sgy").write_bytes(content)
    ew("import a.sgy out=a.h5")
    ew("export a.h5 text_header=original out=b.sgy")
    again = Path("b.sgy").read_bytes()
    assert again[3600:] == content[3600:]
    assert again[:3212] == content[:3212] and again[3226:3248] == content[3226:3248]


@pytest.mark.parametrize("name", ["viking-shots.sgy", "formats/segyio-shot-gather.sgy"])
def test_nor_do_they_on_real_files(ew, public, name):
    first = ew(f"import {public / name} out=a.h5")
    ew("export a.h5 cdp=imported out=b.sgy")
    second = ew("import b.sgy out=b.h5")
    changed = {n for n in first.arrays if not np.array_equal(first[n], second[n])}
    # These files' trace headers have the wrong sample count, or no interval.
    assert changed <= {"headers/ns", "headers/dt"}


def test_a_stack_says_what_a_client_needs(ew):
    section = stacked(ew, **on_map())
    Path("client.txt").write_text("Client: Société 50% {x}\n  permit   12\n", "utf-16")
    ew("export stack.h5 line=7 text=client.txt remark='a, b=c' crs=EPSG:32633 out=s.sgy")
    text = cards("s.sgy")
    assert text[1:4] == ["C 2 Client: Société 50% {x}", "C 3   permit   12", "C 4 a, b=c"]
    for fact in ("metres", "EPSG:32633", "floating", "181-188", "stack ", "A TEST", "Line 7"):
        assert fact in "\n".join(text), fact
    assert [binary("s.sgy", byte) for byte in (3213, 3227, 3229, 3255)] == [1, 2, 4, 1]
    assert binary("s.sgy", 3205, "i") == 7
    assert np.array_equal(word("s.sgy", 21), 1001 + np.arange(18))
    assert np.array_equal(word("s.sgy", 33, "h"), np.bincount(CDP - 1001))
    for byte in (41, 45, 53, 57):
        assert np.allclose(scaled("s.sgy", byte, 69), -section["z"], atol=1e-3)
    assert np.allclose(scaled("s.sgy", 181, 71), EAST + 0.6 * (1050 + 12.5 * np.arange(18)))
    assert np.array_equal([trace.data for trace in obspy.read("s.sgy")], section["data"])


def test_the_fold_outlasts_migration(ew):
    stacked(ew, cdp=CDP)
    ew("migrate stack.h5 velocity=2000 out=image.h5")
    ew("export image.h5 out=s.sgy")
    assert np.array_equal(word("s.sgy", 33, "h"), np.bincount(CDP - 1001))


@pytest.mark.parametrize(
    ("key", "code", "size"),
    [("fldr,tracf", 5, 6), ("cmp,offset", 2, 2), ("receiver", 6, 3), ("offset", 7, 4)],
)
def test_the_binary_header_follows_the_sorting(ew, key, code, size):
    patch(write("a.sgy", cdp=CDP), 3229, "h", 8)
    ew("import a.sgy out=a.h5")
    ew(f"sort a.h5 key={key} out=b.h5")
    ew("export b.h5 out=b.sgy")
    assert [binary("b.sgy", byte) for byte in (3229, 3213, 3227)] == [code, size, 2]


@pytest.mark.parametrize("encoding", ["cp037", "ascii"])
def test_the_original_text_header_reaches_the_stack(ew, encoding):
    original = ["C 1 CLIENT   Smith & Sons", "C 2 AREA \x1b[2J North Sea", *["C"] * 37, "C40 END"]
    content = Path(write("a.sgy")).read_bytes()
    text = "".join(card.ljust(80) for card in original).encode(encoding)
    Path("a.sgy").write_bytes(text + content[3200:])
    ew("import a.sgy out=a.h5")
    ew("q-scan a.h5 v0=1500 out=cmp.h5")
    shown = ew("info cmp.h5")
    assert "C 1 CLIENT   Smith & Sons" in shown and "\x1b" not in shown
    original[1] = original[1].replace("\x1b", " ")
    ew("export cmp.h5 text_header=original remark=Final out=b.sgy")
    assert cards("b.sgy") == [*original[:2], "C 3 Final", *original[3:]]
    ew("export cmp.h5 text_header=both out=c.sgy")
    with segyio.open("c.sgy", ignore_geometry=True) as file:
        assert b"Eigenwave section" in file.text[0] and b"Smith & Sons" in file.text[1]
        assert file.tracecount == 18


def test_no_line_of_the_users_is_lost(ew):
    stacked(ew)
    lines = [f"Remark {number}: " + "long " * 20 + "end" for number in range(40)]
    Path("many.txt").write_text("\n".join([*lines, "東京"]), "utf-8")
    ew("export stack.h5 text=many.txt out=s.sgy")
    assert "extended" in ew.err and "Latin" in ew.err
    header = ew("import s.sgy out=s.h5").texts["text_header"]
    assert all(f"Remark {number}:" in header for number in range(40))
    assert header.count("end") == 40 and "181-188" in header and "stack " in header


def test_a_long_history_names_every_step(ew):
    dataset = stacked(ew)
    for _ in range(40):
        dataset = eigenwave.run("gain", dataset, agc=0.2)
    eigenwave.run("export", dataset, out="s.sgy")
    text = "\n".join(cards("s.sgy"))
    assert text.count("gain") == 40 and "import, stack" in text


def test_feet(ew):
    section = stacked(ew, **on_map())
    ew("export stack.h5 units=feet field=v_nmo out=v.sgy")
    assert binary("v.sgy", 3255) == 2 and "ft/s" in cards("v.sgy")[0]
    assert np.allclose(0.3048 * scaled("v.sgy", 185, 71), section["north"], rtol=0, atol=0.01)
    assert np.allclose(0.3048 * scaled("v.sgy", 53, 69), -section["z"], atol=0.01)
    assert np.allclose(0.3048 * word("v.sgy", 241, "f"), 20000)
    ew("export a.h5 units=feet out=b.sgy")
    assert np.array_equal(word("b.sgy", 37), np.rint((RECEIVER - SOURCE) / 0.3048))
    assert np.allclose(ew("import b.sgy out=b.h5").offset, RECEIVER - SOURCE, atol=0.01)


@pytest.mark.parametrize("step", ["gain agc=0.2", "statics velocity=2000 datum=0"])
@pytest.mark.parametrize(("units", "unit"), [("", 0.3048), ("units=metres", 1)])
def test_the_par_file_is_in_the_unit_of_the_gathers(ew, step, units, unit):
    ew(f"import {write('a.sgy', gelev=9, selev=9, cdp=CDP)} units=feet out=a.h5")
    ew(f"{step} a.h5 out=b.h5")
    ew("stack b.h5 velocity=400 stretch=9 out=stack.h5")
    ew(f"export b.h5 {units} out=b.su")
    ew(f"export stack.h5 {units} out=v.par")
    velocity = float(Path("v.par").read_text().split("vnmo=")[1].split(",")[0])
    assert velocity == pytest.approx(400 / unit, abs=0.1)
    assert np.allclose(word("b.su", 37) / velocity, 0.3048 * (RECEIVER - SOURCE) / 400, atol=2e-3)
    again = ew("stack b.h5 velocity=v.par stretch=9 out=again.h5")
    assert np.allclose(again["v_nmo"], 400, atol=0.1)


def test_map_coordinates_as_angles_and_on_another_map(ew):
    section = stacked(ew, **on_map())
    assert "crs=" in ew.refuses("export stack.h5 coordinates=geographic out=s.sgy")
    assert "EPSG" in ew.refuses("export stack.h5 crs=nonsense out=s.sgy")
    ew("export stack.h5 coordinates=geographic crs=EPSG:32633 out=s.sgy")
    angles = pyproj.Proj(proj="utm", zone=33)(section["east"], section["north"], inverse=True)
    assert np.allclose([scaled("s.sgy", b, 71) / 3600 for b in (181, 185)], angles, 0, 1e-6)
    assert set(word("s.sgy", 89, "h")) == {2}
    ew("export stack.h5 crs=EPSG:32633 out=known.sgy")
    ew("import known.sgy kind=section out=known.h5")
    ew("export known.h5 crs=EPSG:32632 out=s.sgy")
    expected = pyproj.Proj(proj="utm", zone=32)(*angles)
    assert np.allclose([scaled("s.sgy", b, 71) for b in (181, 185)], expected, 0, 0.03)


@pytest.mark.parametrize("released", [False, True])
def test_a_line_that_came_in_angles_can_be_put_on_a_map(ew, released):
    def angles(x):
        start = np.ones(len(x))
        return pyproj.Geod(ellps="WGS84").fwd(-70.5 * start, 41.3 * start, 60 * start, x - 1000)[:2]

    names = ("sx", "sy", "gx", "gy")
    words = dict(zip(names, 3.6e6 * np.array([*angles(SOURCE), *angles(RECEIVER)]), strict=True))
    section = stacked(ew, scalco=-1000, counit=2, **words)
    if released:  # which kept the origin alone
        eigenwave.save(replace(section, texts={}), "stack.h5")
    ew("export stack.h5 out=s.sgy")
    expected = angles(1050 + 12.5 * np.arange(18))
    assert np.allclose([scaled("s.sgy", b, 71) / 3600 for b in (181, 185)], expected, 0, 5e-6)
    ew("export stack.h5 coordinates=map out=s.sgy")
    assert np.allclose(scaled("s.sgy", 181, 71), section["east"], atol=1e-3)
    assert "-70.5" in "".join(cards("s.sgy"))


@pytest.mark.parametrize("window", ["0:0.7", "0.0045:0.7"])
@pytest.mark.parametrize("ending", ["sgy", "su"])
def test_the_time_scalar_governs_every_time_word(ew, window, ending):
    write("a.sgy", dt=250 if window != "0:0.7" else 4000, binary={"interval": 0}, sctrh=-10)
    for byte, milliseconds in TIMES.items():
        patch("a.sgy", byte, "h", round(10 * milliseconds), traces=True)
    ew("import a.sgy t0=0 out=a.h5")
    start = 0.00425 if ending == "sgy" else 0.004
    traces = ew(f"window a.h5 time={start if window != '0:0.7' else 0}:0.7 out=b.h5")
    ew(f"export b.h5 out=b.{ending}")
    count = len(traces.time)
    step = 1 / -word("b.sgy", 215, "h", count)[0] if ending == "sgy" else 1
    found = {byte: step * word(f"b.{ending}", byte, "h", count)[0] for byte in (*TIMES, 109)}
    expected = TIMES | {109: 1000 * traces.time[0]}
    assert found == pytest.approx(expected, abs=1e-9 if ending == "sgy" else 0.5)


@pytest.mark.parametrize("scalar", [0, -10, 10])
def test_field_statics_are_written_under_the_files_time_scalar(ew, scalar):
    ew(f"import {write('a.sgy', selev=60, gelev=40, sctrh=scalar)} out=a.h5")
    ew("statics a.h5 velocity=2000 elevation=0 out=b.h5")
    ew("export b.h5 out=b.sgy")
    assert [scaled("b.sgy", byte, 215, "h")[0] for byte in (99, 101, 103)] == [-30, -20, -50]
    assert "flat, at an elevation of 0 m" in "".join(cards("b.sgy"))


@pytest.mark.parametrize("ending", ["sgy", "su"])
def test_a_fractional_interval_is_exact_for_us_and_near_for_older_readers(ew, ending):
    ew(f"import {write('a.sgy')} dt=10.417e-6 out=a.h5")
    ew(f"export a.h5 out=b.{ending}")
    assert set(word(f"b.{ending}", 117, "H")) == {10}
    assert ending == "su" or binary("b.sgy", 3217) == 10
    assert ew(f"import b.{ending} out=b.h5").axis.interval == pytest.approx(10.417e-6, rel=1e-6)


@pytest.mark.parametrize("ending", ["sgy", "su"])
@pytest.mark.parametrize("dz", [0.25, 24, 70])
def test_a_model_comes_back(ew, ending, dz):
    np.save("v.npy", velocity := 2000 + 100 * SAMPLES)
    ew(f"import v.npy dx=12.5 dz={dz} x0=500 z0=-10 out=model.h5")
    ew(f"export model.h5 out=m.{ending}")
    assert np.array_equal(word(f"m.{ending}", 241, "f"), velocity[:, 0])
    assert np.allclose(scaled(f"m.{ending}", 73, 71), 500 + 12.5 * np.arange(24))
    model = ew(f"import m.{ending} out=m.h5")
    assert np.array_equal(model["velocity"], velocity)
    assert np.allclose(model["x"], 500 + 12.5 * np.arange(24))
    assert np.allclose(model["z"], -10 + dz * np.arange(150))


@pytest.mark.parametrize("offset", [0, 100 * (RECEIVER - SOURCE)], ids=["blank", "scaled"])
def test_the_offset_word_is_fit_for_other_programs_moveout(ew, offset):
    ew(f"import {write('a.sgy', **on_map(), offset=offset)} out=a.h5")
    ew("export a.h5 out=b.su")
    assert np.array_equal(word("b.su", 37), RECEIVER - SOURCE)


def test_offsets_that_no_whole_word_holds_get_a_warning(ew):
    ew(f"import {write('a.sgy', sx=0, gx=0, offset=0)} out=a.h5")
    ew("geometry a.h5 x=0:3:1 offset=0.5:5.5:1 out=b.h5")
    ew("export b.h5 out=b.sgy")
    assert "sunmo" in ew.err


JUNK = {
    "own": CDP,
    "descending": 3000 - CDP,
    "blank": 0,
    "constant": 7,
    "shot": np.arange(24) // 6 + 1,
    "count": np.arange(24) + 1,
}


@pytest.mark.parametrize("kind", JUNK)
def test_gathers_stacks_and_velocities_share_their_cmp_numbers(ew, kind):
    expected = JUNK[kind] if kind in ("own", "descending") else CDP - 1000
    traces = ew(f"import {write('a.sgy', cdp=JUNK[kind])} out=a.h5")
    assert np.array_equal(traces["cdp"], expected)
    assert np.all(traces["headers/cdp"] == JUNK[kind])
    # A part of the line keeps the numbers of the whole.
    ew("window a.h5 key=fldr values=3:4 out=part.h5")
    ew("stack part.h5 velocity=20000 out=stack.h5")
    for name, out in (("part", "part.sgy"), ("stack", "stack.sgy"), ("stack", "v.par")):
        ew(f"export {name}.h5 out={out}")
    assert np.array_equal(word("part.sgy", 21), expected[12:])
    assert np.array_equal(np.sort(word("stack.sgy", 21)), np.unique(expected[12:]))
    listed = Path("v.par").read_text().split()[0].removeprefix("cdp=").split(",")
    assert list(map(int, listed)) == list(np.unique(expected[12:]))


def test_lines_that_were_numbered_apart_are_numbered_as_one(ew):
    for half in (0, 1):
        rows = slice(12 * half, 12 * half + 12)
        ends = {"sx": SOURCE[rows], "gx": RECEIVER[rows]}
        ew(f"import {write('a.sgy', SAMPLES[rows], **ends)} out={half}.h5")
    assert np.array_equal(ew("cat 0.h5 1.h5 out=a.h5")["cdp"], CDP - 1000)


@pytest.mark.parametrize(
    "step", ["geometry x=0:75:25 offset=100:225:25", "math field=source_x expression=25*fldr+975"]
)
def test_new_geometry_brings_new_numbers(ew, step):
    ew(f"import {write('a.sgy')} out=a.h5")
    traces = ew(f"{step} a.h5 out=b.h5")
    assert np.array_equal(traces["cdp"], (traces.midpoint - traces.midpoint.min()) / 12.5 + 1)


@pytest.mark.parametrize("where", ["geometry", "export"])
def test_the_feet_of_a_state_plane_are_its_own(ew, where):
    ends = {
        "sx": 2_100_000 + SOURCE,
        "gx": 2_100_000 + RECEIVER,
        "sy": 13_700_000,
        "gy": 13_700_000,
    }
    ew(f"import {write('a.sgy', binary={'feet': 2}, **ends)} out=a.h5")
    early, late = ("crs=EPSG:2278", "")[:: 1 if where == "geometry" else -1]
    ew(f"geometry a.h5 {early} out=b.h5")
    ew("stack b.h5 velocity=20000 out=stack.h5")
    ew(f"export stack.h5 {late} out=s.sgy")
    east = 2_101_050 + 12.5 * np.arange(18)
    assert binary("s.sgy", 3255) == 2
    assert np.allclose(
        [scaled("s.sgy", b, 71) for b in (181, 185)], [east, 0 * east + 13.7e6], 0, 0.1
    )
    ew("import s.sgy kind=section out=s.h5")
    ew("export s.h5 coordinates=geographic out=g.sgy")
    angles = pyproj.Proj("EPSG:2278")(east, 0 * east + 13.7e6, inverse=True)
    assert np.allclose([scaled("g.sgy", b, 71) / 3600 for b in (181, 185)], angles, 0, 1e-6)


def test_angles_come_back_on_their_own_datum(ew):
    section = stacked(ew, **on_map())
    ew("export stack.h5 coordinates=geographic crs=EPSG:26713 out=s.sgy")
    again = ew("import s.sgy kind=section out=s.h5")
    assert again.texts["crs"] == "EPSG:26713"
    assert all(np.allclose(again[n], section[n], 0, 0.05) for n in ("east", "north", "x"))


def test_a_quoted_header_does_not_give_its_projection(ew):
    ew(f"import {write('a.sgy', **on_map())} out=a.h5")
    ew("export a.h5 crs=EPSG:32633 out=b.sgy")
    assert ew("import b.sgy out=b.h5").texts["crs"] == "EPSG:32633"
    ew("geometry b.h5 x=0:150:50 offset=100:225:25 out=c.h5")
    ew("export c.h5 out=c.sgy")
    assert "crs" not in ew("import c.sgy out=d.h5").texts
    ew("export c.h5 remark='Projection: ZONE:99, unknown' out=c.sgy")
    assert "crs" not in ew("import c.sgy out=d.h5").texts and "ZONE:99" in ew.err


def test_su_is_warned_of_traces_that_must_not_be_stacked(ew):
    ew(f"import {write('a.sgy', trid=np.where(np.arange(24) % 6, 1, 6))} out=a.h5")
    ew("export a.h5 out=a.su")
    assert "4 dead or auxiliary" in ew.err
    ew("window a.h5 key=live values=1 out=b.h5")
    ew("export b.h5 out=b.su")
    assert "auxiliary" not in ew.err and len(word("b.su", 21)) == 20


def test_a_first_sample_between_the_words_steps(ew):
    ew(f"import {write('a.sgy')} t0=-0.0025 out=a.h5")
    ew("export a.h5 out=a.su")
    assert "rounded" in ew.err
    assert ew("import a.su out=b.h5").time[0] == pytest.approx(-0.0025)
    np.save("v.npy", 2000 + 100 * SAMPLES)
    ew("import v.npy dx=12.5 z0=-250.5 out=model.h5")
    for ending, units in (("sgy", "feet"), ("su", "metres")):
        ew(f"export model.h5 units={units} out=m.{ending}")
        assert ew(f"import m.{ending} out=m.h5")["z"][0] == pytest.approx(-250.5, abs=0.02)


def test_the_steps_are_told_as_they_were_typed(ew):
    ew(f"import {write('a.sgy', sx=0, gx=0, offset=0)} out=a.h5")
    Path("nav.csv").write_text("shot,x,y\n1,0,0\n2,30,40\n3,60,80\n4,90,120\n")
    ew("geometry a.h5 shots=nav.csv offset=100:225:25 out=b.h5")
    ew("export b.h5 out=b.sgy")
    assert "geometry offset=100:225:25 shots=nav.csv" in "\n".join(cards("b.sgy"))
