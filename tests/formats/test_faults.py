"""Each kind of fault that field files have."""

import json
from pathlib import Path

import numpy as np
import pytest

from files import RECEIVER, SAMPLES, SOURCE, TYPES, write

TEXT = "((SEG: EndText))".ljust(3200).encode()
CDP = (SOURCE + RECEIVER) // 25
SETTLED = {
    "little-endian": {"endian": "<"},
    "su": {"su": True},
    "little-endian su": {"su": True, "endian": "<"},
    "ibm": {"stored": 1},
    "ieee labelled ibm": {"binary": {"code": 1}},
    "ibm labelled ieee": {"stored": 1, "binary": {"code": 5}},
    "no format code": {"binary": {"code": 0}},
    "no count in the binary header": {"binary": {"samples": 0}},
    "wrong count in the binary header": {"binary": {"samples": 1500}},
    "wrong count in the traces": {"ns": 1500},
    "no count anywhere": {"ns": 0, "binary": {"samples": 0}},
    "no interval in the traces": {"dt": 0},
    "negative interval in the binary header": {"binary": {"interval": 2**16 - 4000}},
    "text headers": {"binary": {"texts": 2}, "extra": 2 * TEXT},
    "uncounted text headers": {"binary": {"texts": -1}, "extra": b" " * 3200 + TEXT},
    "extensions": {"binary": {"revision": 2, "extensions": 1}},
    "scalar": {"scalco": -100, "sx": 100 * SOURCE, "gx": 100 * RECEIVER},
    "junk scalar": {"scalco": 32},
    "scalar against the offsets": {"scalco": -100},
    "scalar by trace": {
        "scalco": np.resize([1, -10], 24),
        "sx": SOURCE * np.resize([1, 10], 24),
        "gx": RECEIVER * np.resize([1, 10], 24),
    },
    "lengths labelled as degrees": {"counit": 3},
    "negative counts": {"ns": 2**16 - 150, "binary": {"samples": 2**16 - 150}},
    "undeclared text headers": {"extra": b"@" * 6400},
    "ieee labelled as integers": {"binary": {"code": 2}},
    "no receiver coordinates": {"gx": 0},
    "no source coordinates": {"sx": 0},
    "su with ibm samples": {"su": True, "stored": 1},
    "every trace called dead": {"trid": 2},
    "sources in both words": {"gx": SOURCE},
    "receivers in both words": {"sx": RECEIVER, "cdp": CDP},
    "floats as coordinates": {
        "sx": SOURCE.astype("f4").view("i4"),
        "gx": RECEIVER.astype("f4").view("i4"),
    },
}


@pytest.mark.parametrize("fault", SETTLED)
def test_what_the_file_settles_is_settled(ew, fault):
    traces = ew(f"import {write('LINE.DAT', **SETTLED[fault])} out=line.h5")
    assert np.allclose(traces["data"], SAMPLES, rtol=1e-6, atol=1e-6)
    assert traces.axis.interval == 0.004
    assert np.array_equal([traces["source_x"], traces["receiver_x"]], [SOURCE, RECEIVER])
    assert traces.live.all()


@pytest.mark.parametrize("data", [4096 + 300 * SAMPLES, np.rint(20 * SAMPLES)])
def test_ibm_of_a_narrow_range_labelled_ieee(ew, data):
    traces = ew(f"import {write('a', data, stored=1, binary={'code': 5})} out=a.h5")
    assert np.allclose(traces["data"], data)


@pytest.mark.parametrize(("stored", "label", "cure"), [(1, 5, "ibm"), (5, 1, "ieee")])
def test_a_range_too_narrow_to_prove_a_format_is_reported(ew, stored, label, cure):
    ew(f"import {write('a', 3000 + 200 * SAMPLES, stored=stored, binary={'code': label})} out=a.h5")
    assert f"format={cure} would give 2" in ew.err
    ew(f"import {write('a', stored=stored)} out=a.h5")
    assert "warning" not in ew.err


@pytest.mark.parametrize("junk", [CDP, 1250 * CDP, CDP.astype("f4").view("i4"), np.arange(24) % 5])
def test_junk_in_the_midpoints_words_yields_to_the_cdp_numbers(ew, junk):
    traces = ew(f"import {write('a', sx=0, gx=0, cdp=CDP, cdpx=junk)} out=a.h5")
    assert np.array_equal(traces["source_x"], SOURCE)
    assert "are ignored" in ew.err


def test_offsets_beyond_reach_are_reported_without_an_offset_word(ew):
    ew(f"import {write('a', scalco=100, offset=0)} out=a.h5")
    assert "scalco=" in ew.err


@pytest.mark.parametrize(
    ("ground", "word", "taken"), [(300, 0, 300), (300, -9999, 300), (30, 0, 0)]
)
def test_a_word_for_no_elevation_makes_no_cliff(ew, ground, word, taken):
    write("a", selev=ground, gelev=np.where(RECEIVER == 1200, word, ground))
    assert set(ew("import a out=a.h5")["receiver_z"][RECEIVER == 1200]) == {-taken}


def test_angles_that_need_more_than_their_scalar(ew):
    sx, gx = (1e7 * (10 + x / 111_319.5) for x in (SOURCE, RECEIVER))
    traces = ew(f"import {write('a', sx=sx, gx=gx, counit=3)} out=a.h5")
    assert np.allclose(traces["offset"], RECEIVER - SOURCE, atol=0.1)


@pytest.mark.parametrize("code", TYPES)
@pytest.mark.parametrize("endian", "<>")
def test_every_sample_format(ew, code, endian):
    data = np.rint(np.abs(SAMPLES) * 20) * (1 if TYPES[code][0] == "u" else np.sign(SAMPLES))
    assert np.array_equal(
        ew(f"import {write('a', data, stored=code, endian=endian)} out=a.h5")["data"], data
    )


@pytest.mark.parametrize(
    ("fault", "cure"),
    [
        ({"dt": 0, "binary": {"interval": 0}}, "dt=0.004"),
        ({"dt": 2000}, "dt=0.004"),
        ({"scalco": 82, "offset": 0}, "scalco=1"),
    ],
)
def test_an_open_question_names_the_parameter_that_decides(ew, fault, cure):
    assert cure.partition("=")[0] + "=" in ew.refuses(f"import {write('a', **fault)} out=a.h5")
    traces = ew(f"import a {cure} out=a.h5")
    assert (traces.axis.interval, traces["source_x"][0]) == (0.004, 1000)


@pytest.mark.parametrize("su", [False, True])
def test_a_truncated_file_gives_its_whole_traces_only_when_asked(ew, su):
    Path("a").write_bytes(Path(write("a", su=su)).read_bytes()[:-100])
    assert "partial=yes" in ew.refuses("import a out=a.h5")
    assert np.array_equal(ew("import a partial=yes out=a.h5")["data"], SAMPLES[:-1])


def test_trailing_bytes_nan_and_dead_traces_are_reported(ew):
    data = SAMPLES.copy()
    data[2, 5], data[3] = np.nan, 0
    write("a", data, trid=[2, 7, *[1] * 22])
    Path("a").write_bytes(Path("a").read_bytes() + b"END OF TAPE")
    traces = ew("import a out=a.h5")
    assert np.flatnonzero(~traces.live).tolist() == [0, 1, 3]
    assert traces["data"][2, 5] == 0
    assert all(word in ew.err for word in ("trailing", "NaN", "auxiliary"))


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("short", [1, 4, 20])
def test_traces_that_differ_in_length_are_padded(ew, su, short):
    tail = Path(write("b", SAMPLES[:short, :100], su=True, sx=1000, gx=1100)).read_bytes()
    Path("a").write_bytes(Path(write("a", su=su)).read_bytes() + tail)
    padded = SAMPLES[:short] * (np.arange(150) < 100)
    assert np.array_equal(ew("import a out=a.h5")["data"], [*SAMPLES, *padded])


def test_integers_labelled_as_floats(ew):
    data = np.rint(1000 * SAMPLES)
    write("a", data, stored=2, binary={"code": 1})
    assert np.array_equal(ew("import a out=a.h5")["data"], data)
    write("a", data, stored=3, binary={"code": 1})
    assert "format=int16" in ew.refuses("import a out=a.h5")
    assert np.array_equal(ew("import a format=int16 out=a.h5")["data"], data)


ODD = np.arange(24) == 5
MAP = {"sx": SOURCE + 500_000, "gx": RECEIVER + 500_000, "sy": 6_200_000, "gy": 6_200_000}


@pytest.mark.parametrize(
    "fault",
    [
        {"trid": 1 + ODD, "gy": np.where(ODD, -1e9, 6_200_000), "gelev": np.where(ODD, 1e8, 100)},
        {"trid": 1 + 6 * ODD, "scalco": 77 * ODD, "offset": (RECEIVER - SOURCE) * ~ODD},
        {key: values * ~ODD for key, values in MAP.items()},
        {"dt": np.where(ODD, 2000, 4000)},
    ],
    ids=["dead with junk", "auxiliary with junk", "no coordinates", "another interval"],
)
def test_one_bad_trace_does_not_harm_the_others(ew, fault):
    traces = ew(f"import {write('a', **MAP | {'selev': 100, 'gelev': 100} | fault)} out=a.h5")
    assert np.array_equal(traces.live, ~ODD)
    assert np.array_equal(traces["receiver_x"][~ODD], MAP["gx"][~ODD])
    assert np.all(traces["receiver_z"] == -100)


@pytest.mark.parametrize("fault", [{"selev": 0}, {"gelev": np.where(ODD, 9999999, RECEIVER / 5)}])
def test_missing_elevations_come_from_the_surface(ew, fault):
    words = {"selev": SOURCE / 5, "gelev": RECEIVER / 5} | fault
    traces = ew(f"import {write('a', **words)} out=a.h5")
    assert np.allclose(traces["receiver_z"], -RECEIVER / 5)
    assert np.allclose(traces["source_z"][12:], -SOURCE[12:] / 5)
    assert "warning" in ew.err


def test_a_scaled_offset_word_does_not_overrule_map_coordinates(ew):
    words = {key: 10 * values for key, values in MAP.items()}
    write("a", scalco=-10, offset=10 * (RECEIVER - SOURCE), **words)
    assert np.array_equal(ew("import a out=a.h5").offset, RECEIVER - SOURCE)


def test_a_shot_may_truly_stand_at_zero(ew):
    receiver = 25 * np.arange(24) - 100
    traces = ew(f"import {write('a', sx=0, gx=receiver, offset=np.abs(receiver))} out=a.h5")
    assert np.array_equal(traces.offset, receiver)
    assert "warning" not in ew.err


def test_seconds_of_arc_that_are_not_labelled(ew):
    north = {"sy": 1000 * (162000 + SOURCE / 30.870), "gy": 1000 * (162000 + RECEIVER / 30.870)}
    traces = ew(f"import {write('a', scalco=-1000, sx=36e6, gx=36e6, **north)} out=a.h5")
    assert np.allclose(traces.offset, RECEIVER - SOURCE, atol=0.1)


def test_counts_and_intervals_above_32767(ew):
    data = np.tile(SAMPLES[:3], 270)
    traces = ew(f"import {write('a', data, dt=40000, binary={'interval': 40000})} out=a.h5")
    assert (traces.axis.count, traces.axis.interval) == (40500, 0.04)


def test_delays_that_differ_are_put_on_one_axis(ew):
    traces = ew(f"import {write('a', delrt=np.resize([1000, 1200], 24), sctrh=-10)} out=a.h5")
    assert traces.time[0] == pytest.approx(0.1)
    assert np.array_equal(traces["data"][:2, 5:150], [SAMPLES[0, 5:], SAMPLES[1, :145]])


def test_feet_elevations_and_moved_words(ew):
    write(
        "a", binary={"feet": 2}, sx=0, cdpx=SOURCE, gelev=1000, selev=1200, sdepth=300, scalel=-10
    )
    traces = ew("import a words=sx:181 out=a.h5")
    assert np.allclose(traces.offset, 0.3048 * (RECEIVER - SOURCE))
    assert np.allclose([traces["receiver_z"][0], traces["source_z"][0]], [-30.48, -27.432])


def test_geographic_files_share_one_map_when_joined(ew):
    # A second of latitude at 45° is 30.870 m.
    north = {"sy": 1000 * (162000 + SOURCE / 30.870), "gy": 1000 * (162000 + RECEIVER / 30.870)}
    words = {"counit": 2, "scalco": -1000, "sx": 36e6, "gx": 36e6}
    for name, part in (("a", slice(12)), ("b", slice(12, 24))):
        write(name, SAMPLES[part], **words, **{key: v[part] for key, v in north.items()})
    traces = ew("import a b out=a.h5")
    assert np.allclose(traces["receiver_x"], RECEIVER - SOURCE[0], atol=0.1)


def test_only_cdp_and_offset(ew):
    cdp = (SOURCE + RECEIVER) / 25
    traces = ew(f"import {write('a', sx=0, gx=0, cdp=cdp)} out=a.h5")
    assert np.allclose(traces.midpoint, 12.5 * cdp)


def test_a_search_names_missing_geometry_and_3d_surveys(ew):
    ew(f"import {write('a', sx=0, gx=0, offset=0)} out=a.h5")
    assert "no geometry" in ew.refuses("q-scan a.h5 v0=1500 out=b.h5")
    east, north = (a.ravel() for a in np.meshgrid(50 * np.arange(24), 200 * np.arange(4)))
    ew(f"import {write('a', np.tile(SAMPLES, (4, 1)), sx=575, sy=300, gx=east, gy=north)} out=a.h5")
    assert "3-D" in ew.refuses("q-scan a.h5 v0=1500 out=b.h5")


def test_several_streamers_are_a_3d_survey_but_a_crooked_line_is_not(ew):
    shot, channel = (a.ravel() for a in np.meshgrid(np.arange(0, 400, 40), np.arange(1, 37)))
    for areal, north in ((True, 100 * (channel % 3)), (False, 400 * np.sin((shot + channel) / 20))):
        words = {"sx": 25 * shot, "gx": 25 * (shot + (channel // 3 if areal else channel))}
        words |= {"sy": 100 if areal else 400 * np.sin(shot / 20), "gy": north}
        ew(f"import {write('a', np.tile(SAMPLES, (15, 1)), **words)} out=a.h5")
        assert ("3-D" in ew.err) == areal


def test_the_public_files_give_their_known_values(ew, public):
    for name, known in json.loads((public / "formats/expected.json").read_text()).items():
        command = f"import {public / 'formats' / name} out=a.h5"
        if not known["traces"] or known["dt"] is None:
            assert name in ew.refuses(command)
            continue
        traces = ew(command)
        data = traces["data"].astype(float)
        found = [*data.shape, traces.axis.interval, traces.time[0], np.abs(data).sum()]
        keys = ("traces", "samples", "dt", "t0", "abs_sum")
        assert found == pytest.approx([known[key] for key in keys], rel=1e-5), name


@pytest.mark.parametrize(
    ("name", "words", "traces", "spacing"),
    [
        ("east-texas.su", "units=feet", 594, 33.528),
        ("viking-shots.sgy", "", 480, 12.5),
        ("marine-cmps.su", "cdp_spacing=13.3", 300, 13.3),
    ],
)
def test_the_field_files_have_their_geometry(ew, public, name, words, traces, spacing):
    ew(f"import {public / name} {words} out=a.h5")
    summary = json.loads(ew("info a.h5 type=json"))
    assert (summary["traces"], summary["bin"], summary["3d"]) == (
        traces,
        pytest.approx(spacing, 0.01),
        False,
    )


def test_a_crooked_shot_keeps_its_offsets_and_is_no_3d_survey(ew, public):
    traces = ew(f"import {public / 'land-shot.su'} out=a.h5")
    assert np.allclose(np.abs(traces.offset), np.abs(traces["headers/offset"]), atol=2)
    assert np.ptp(traces["receiver_z"]) == pytest.approx(115, abs=1)
    assert "3-D" not in ew.err


def test_the_marine_velocities(ew, public, measured):
    ew(f"import {public / 'marine-cmps.su'} out=a.h5")
    section = ew("q-scan a.h5 v0=1500 out=b.h5")
    for time, velocity in ((0.52, 1625), (2.10, 1975), (3.18, 2200)):
        near = np.abs(section.time - time) < 0.03
        best = section["semblance"][:, near].argmax(axis=1)
        picks = section["v_nmo"][:, near][np.arange(len(best)), best]
        assert measured(f"m/s, for {velocity}", np.median(picks)) == pytest.approx(
            velocity, rel=0.05
        )
