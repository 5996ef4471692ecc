"""Geometry from P1/90, and from a track with a nominal streamer."""

import re

import numpy as np
import pyproj
import pytest

from lines import ricker
from navigation import ORIGIN, ends, fix, groups, header, records, save, word

COMMAND = "geometry raw.h5 p190=a.p190 out=b.h5"
NOMINAL = "geometry raw.h5 shots=nav.csv out=b.h5 offset="
UTM = [header("1500", "WGS-84      WGS-84       6378137.000 298.2572236")]
UTM += [header("1800", "001 U.T.M. NORTHERN HEMISPHERE"), header("1900", "31")]
WAY = (-3 + 4j) / 5
SHOT, CHANNEL = np.repeat(np.arange(5), 8), np.tile(np.arange(8), 5)
SOURCE = ORIGIN + 25 * WAY * np.arange(5)
BEHIND = 100 + 25 * np.arange(8)


def degrees(points, crs=32631):
    east, north = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        points.real, points.imag
    )
    return east + 1j * north


def sailed(numbers=range(101, 106), line="L1", shift=0, receivers=True, grid=True):
    lines = []
    for k, (shot, at) in enumerate(zip(numbers, SOURCE + shift, strict=True)):
        when = {"line": line, "second": 10 * k}
        lines += [fix("V", shot, at + 50 * WAY, water=99, **when), fix("Z", shot, at + 3, **when)]
        lines += [
            fix("S", shot, at if grid else None, degrees(at), **when),
            fix("T", shot, at - 400 * WAY, **when),
        ]
        lines += groups(range(8, 0, -1), (at - WAY * BEHIND + 5)[::-1]) * receivers
    return lines


def test_shots_and_groups(ew):
    save("a.p190", [*UTM, *sailed(), "EOF"])
    records(1 + np.arange(5), 1 + np.arange(8), ep=101 + SHOT)
    found = ew(f"{COMMAND} source_depth=6")
    assert "warning" not in ew.err and found.texts["crs"] == "EPSG:32631"
    true = [SOURCE[SHOT], SOURCE[SHOT] - WAY * BEHIND[CHANNEL] + 5]
    assert np.allclose(ends(found), true, rtol=0, atol=1e-6)
    ew("export b.h5 out=b.sgy")
    back = ew("import b.sgy out=c.h5")
    assert np.all(back["source_z"] == 6) and np.all(back["receiver_z"] == 8.5)
    assert np.all(word(back, "swdep") == 120.5) and np.all(word(back, "sdepth") == 6)
    # The depth words now hold what is given again, and must not be added to it.
    again = ew("geometry c.h5 p190=a.p190 source_depth=6 out=d.h5")
    assert np.all(again["source_z"] == 6) and np.all(again["receiver_z"] == 8.5)


@pytest.mark.parametrize("headers", [UTM, []], ids=["stated", "unstated"])
@pytest.mark.parametrize("numbers", [range(101, 106), range(105, 100, -1)], ids=["up", "down"])
def test_degrees_alone_and_a_nominal_streamer(ew, headers, numbers):
    save("a.p190", [*headers, *sailed(numbers, receivers=False, grid=False)])
    records(np.arange(101, 106), 1 + np.arange(8))
    assert "offset=" in ew.refuses(COMMAND)
    source = SOURCE[:: numbers.step][SHOT]
    found = ew(f"{COMMAND} offset=100:275:25")
    assert found.texts["crs"] == "EPSG:32631"
    assert np.abs(np.array(ends(found)) - [source, source - WAY * BEHIND[CHANNEL]]).max() < 1
    records(np.arange(101, 106), 1 + np.arange(8), offset=-BEHIND[CHANNEL])
    assert np.allclose(ends(ew(COMMAND)), ends(found), rtol=0, atol=1e-6)


def test_the_degrees_check_the_headers(ew):
    records(np.arange(101, 106), 1 + np.arange(8))
    save("a.p190", [*UTM[:2], header("1900", "32"), *sailed()])
    assert ew(COMMAND).texts["crs"] == "EPSG:32631" and "disagree by" in ew.err
    save("a.p190", sailed())
    assert ew(COMMAND).texts["crs"] == "EPSG:32631" and "warning" not in ew.err


def test_feet_and_grads(ew):
    lines = [header("2000", "2FEET                     0.304800000000"), header("2002", "2GRADS")]
    for k, at in enumerate(SOURCE - 5_000_000j):
        angle = degrees(at) / 0.9
        record = fix("S", 101 + k, at / 0.3048, water=100)
        lines.append(f"{record[:25]}{angle.imag:9.6f}N{angle.real:10.6f}E{record[46:]}")
        lines += groups(range(1, 9), (at - WAY * BEHIND) / 0.3048, depth=30)
    save("a.p190", [*UTM, *lines])
    records(np.arange(101, 106), 1 + np.arange(8))
    found = ew(COMMAND)
    assert "warning" not in ew.err and found.texts["crs"] == "EPSG:32631"
    assert np.allclose(np.abs(found.offset), BEHIND[CHANNEL], atol=0.05)
    assert np.allclose(found["receiver_z"], 9.144) and np.allclose(word(found, "swdep"), 30.48)


def test_lines_streamers_and_reshoots(ew):
    records(np.arange(101, 106), 1 + np.arange(8))
    save("a.p190", sailed() + sailed(line="L2", shift=900))
    assert "line=" in ew.refuses(COMMAND)
    assert np.allclose(ends(ew(f"{COMMAND} line=l2"))[0] - SOURCE[SHOT], 900)
    save("a.p190", sailed(range(201, 206)))
    save("b.p190", sailed(line="L2", shift=900))
    assert np.allclose(
        ends(ew("geometry raw.h5 p190=a.p190,b.p190 out=b.h5"))[0] - SOURCE[SHOT], 900
    )
    save("a.p190", sailed() + sailed(shift=10)[-7:])
    assert (
        np.allclose(ends(ew(COMMAND))[0] - SOURCE[SHOT], 10 * (SHOT == 4)) and "105 twice" in ew.err
    )

    lines = []
    for k, at in enumerate(SOURCE):
        lines.append(fix("S", 101 + k, at))
        for streamer in (2, 1):
            lines += groups(range(1, 5), at - WAY * BEHIND[:4] + 10 * streamer, streamer=streamer)
    save("a.p190", lines[:-5])
    found = ew(COMMAND)
    true = SOURCE[SHOT] - WAY * BEHIND[CHANNEL % 4] + 10 * (1 + CHANNEL // 4)
    assert np.array_equal(found.live, SHOT < 4) and "fldr 105" in ew.err
    assert np.allclose(ends(found)[1][:32], true[:32], rtol=0, atol=1e-6)


def test_another_point_may_stand_for_the_source(ew):
    save("a.p190", [fix("A", 101 + k, at) for k, at in enumerate(SOURCE)][::2])
    records(np.arange(101, 106), 1 + np.arange(8))
    found = ew(f"{COMMAND} offset=100:275:25")
    assert "the antenna" in ew.err and "102,104 are not listed" in ew.err
    assert np.allclose(ends(found)[0], SOURCE[SHOT], rtol=0, atol=1e-6)


def test_the_public_file(ew, public):
    file = public / "recorders/streamer.p190"
    true = {}
    for line in file.read_text().splitlines():
        if line[0] == "S":
            shot, east, north = re.search(
                r"(91\d{3})\d{6}\.\d\dN.*W +(\d+\.\d)(\d+\.\d)", line
            ).groups()
            source = complex(float(east), float(north))
        for group, east, north in re.findall(r"(0\d{3}) +(\d+\.\d)(\d+\.\d)", line) * (
            line[0] == "R"
        ):
            true[int(shot), int(group)] = source, complex(float(east), float(north))
    assert len(true) == 24336
    records(np.arange(91010, 91062), 1 + np.arange(636), np.ones((52 * 636, 5)), dt=2)
    found = ew(f"geometry raw.h5 p190={file} out=b.h5")
    for told in ("says 636", "have 468", "channel 469:636", "do not run in order"):
        assert told in ew.err
    assert np.array_equal(found.live, found["tracf"] <= 468)
    found = found.take("trace", np.flatnonzero(found.live))
    assert np.array_equal(np.transpose(ends(found)), [true[key] for key in sorted(true)])
    assert found.texts["crs"] == "EPSG:32619" and word(found, "swdep")[0] == 5083.6
    assert np.all(np.abs(found["receiver_z"] - 9) < 0.3)


def navigation(numbers, points):
    save(
        "nav.csv",
        [
            "shot,x,y",
            *(f"{n},{p.real:.2f},{p.imag:.2f}" for n, p in zip(numbers, points, strict=True)),
        ],
    )


def bend(sailed):
    """Straight for 1500 m, then a right angle on a radius of 1500 m, then straight again."""
    turned = np.clip(sailed - 1500, 0, 750 * np.pi) / 1500
    beyond = np.maximum(sailed - 1500 - 750 * np.pi, 0)
    return np.minimum(sailed, 1500) + 1500j * (1 - np.exp(1j * turned)) + 1j * beyond


@pytest.mark.parametrize("heading", [0, 90, 180, 235])
@pytest.mark.parametrize(("noise", "rms", "most"), [(0, 0.02, 0.1), (3, 5.5, 16)])
def test_the_streamer_follows_the_track(ew, measured, heading, noise, rms, most):
    def track(sailed):
        return ORIGIN + bend(sailed) * np.exp(1j * np.radians(heading))

    shots, behind = np.arange(200), 100 + 100 * np.arange(12)
    scatter = [noise, noise * 1j] @ np.random.default_rng(heading).standard_normal((2, 200))
    listed = (shots < 20) | (shots > 24)
    navigation(1 + shots[listed], (track(25 * shots) + scatter)[listed])
    records(1 + shots, 1 + np.arange(12))
    found = ew(f"{NOMINAL}100:1200:100")
    assert "warning" not in ew.err and "21:25 are not listed" in ew.err
    error = np.abs(ends(found)[1] - track((25 * shots[:, None] - behind).ravel()))
    assert (
        measured("rms", np.sqrt(np.mean(error**2))) < rms and measured("most", error.max()) < most
    )
    assert np.abs(np.abs(found.offset[: 12 * 40]) / np.tile(behind, 40) - 1).max() < 0.005


def test_fixes_may_scatter_by_more_than_the_shot_interval(ew):
    scatter = [1, 1j] @ np.random.default_rng(0).standard_normal((2, 400))
    navigation(1 + np.arange(400), ORIGIN + 0.5 * WAY * np.arange(400) + scatter)
    records(1 + np.arange(400), 1 + np.arange(8))
    source, receiver = ends(ew(f"{NOMINAL}5:19:2"))
    assert np.abs((source - receiver) / WAY - np.tile(5 + 2 * np.arange(8), 400)).max() < 1


@pytest.mark.parametrize(
    ("more", "behind"),
    [
        ("275:100:-25", BEHIND[::-1]),
        ("-100:-275:-25", BEHIND),
        ("100:275:25 side=ahead", -BEHIND),
        ("25:100:25 geometry=split", np.array([100, 75, 50, 25, -25, -50, -75, -100])),
    ],
)
def test_either_end_may_be_channel_one(ew, more, behind):
    navigation(range(1, 6), SOURCE)
    records(1 + np.arange(5), 1 + np.arange(8))
    found = ew(f"{NOMINAL}{more} source_depth=5 receiver_depth=7")
    assert np.allclose(ends(found)[1], SOURCE[SHOT] - WAY * behind[CHANNEL], rtol=0, atol=1e-6)
    assert np.all(found["source_z"] == 5) and np.all(found["receiver_z"] == 7)


def test_the_table_may_give_the_depths(ew):
    rows = [f"{k + 1},{p.real},{p.imag},{5 + k},{8 + k},{900 + k}" for k, p in enumerate(SOURCE)]
    save("nav.csv", ["SP,Easting,Northing,Gun depth,Cable depth (m),Water depth (m)", *rows])
    records(1 + np.arange(5), 1 + np.arange(8))
    found = ew(f"{NOMINAL}100:275:25")
    depths = [found["source_z"], found["receiver_z"], word(found, "swdep")]
    assert np.array_equal(depths, [5 + SHOT, 8 + SHOT, 900 + SHOT]) and "warning" not in ew.err
    save("nav.csv", ["shot,x,y,depth", "1,0,0,900", "5,100,0,950"])
    ew(f"{NOMINAL}100:275:25")
    assert "call it water_depth" in ew.err


def test_shot_numbers_may_fall_or_leap_as_the_ship_sails(ew):
    true = SOURCE[SHOT] - WAY * BEHIND[CHANNEL]
    for numbers in ([9, 8, 7, 6, 5], [1, 2, 3, 1001, 1002]):
        navigation(numbers, SOURCE)
        for words in ({}, {"fldr": 5001 + SHOT, "ep": np.repeat(numbers, 8)}):
            records(numbers, 1 + np.arange(8), **words)
            assert np.allclose(ends(ew(f"{NOMINAL}100:275:25"))[1], true, rtol=0, atol=1e-6)


@pytest.mark.parametrize("again", [11, 2001])
def test_a_line_that_is_broken_off_and_started_again(ew, again):
    numbers = np.append(1 + np.arange(10), again + np.arange(10))
    track = ORIGIN + 25 * WAY * np.append(np.arange(10), np.arange(10) + 1) + 30 * (numbers > 10)
    navigation(numbers, track)
    records(numbers, 1 + np.arange(8))
    true = (track[:, None] - WAY * BEHIND).ravel()
    assert np.allclose(ends(ew(f"{NOMINAL}100:275:25"))[1], true, rtol=0, atol=1e-6)


def test_fixes_that_drift_do_not_shorten_the_offsets(ew):
    steps = [1, 1j] @ np.random.default_rng(1).standard_normal((2, 419))
    drift = np.convolve(steps, np.ones(20) / 20**0.5, "valid")
    navigation(1 + np.arange(400), ORIGIN + WAY * np.arange(400) + drift)
    records(1 + np.arange(400), 1 + np.arange(8))
    source, receiver = ends(ew(f"{NOMINAL}30:100:10"))
    share = (source - receiver) / WAY / np.tile(30 + 10 * np.arange(8), 400)
    # Near the track's start, the drift may also turn the streamer aside.
    assert np.quantile(np.abs(np.abs(share) - 1), 0.9) < 0.05


def test_the_track_runs_through_waypoints(ew):
    corners = 1000 * np.append(0, np.cumsum(np.exp(0.3j * np.array([0, 1, 0, -1, 0, 1]))))
    navigation(1 + 10 * np.arange(7), ORIGIN + corners)
    records(1 + np.arange(61), 1 + np.arange(8))
    sailed = (100 * np.arange(61)[:, None] - BEHIND).ravel()
    true = np.interp(sailed, 1000 * np.arange(-1, 7), np.append(-1000, corners))
    assert np.abs(ends(ew(f"{NOMINAL}100:275:25"))[1] - ORIGIN - true).max() < 0.05


def test_a_navigator_that_repeats_its_fix(ew):
    navigation(1 + np.arange(200), ORIGIN + 2 * WAY * (np.arange(200) // 10 * 10))
    records(1 + np.arange(200), 1 + np.arange(8))
    source, receiver = ends(ew(f"{NOMINAL}100:275:25"))
    assert np.abs((source - receiver) / WAY - np.tile(BEHIND, 200)).max() < 0.1


def test_what_is_wrong_with_a_streamer_is_told(ew):
    track = ORIGIN + 25 * WAY * np.arange(30)
    navigation(range(1, 31), track + 900 * (np.arange(30) == 12))
    arrival = np.tile(np.hypot(0.1, BEHIND / 1500), 32)
    records(1 + np.arange(32), 1 + np.arange(8), ricker(0.004 * np.arange(200) - arrival[:, None]))
    found = ew(f"{NOMINAL}100:275:25")
    assert "shots 13 leap" in ew.err and "fldr 31:32" in ew.err and "other end" not in ew.err
    assert np.allclose(ends(found)[0][found.live], np.repeat(track, 8), rtol=0, atol=1e-6)
    ew(f"{NOMINAL}275:100:-25")
    assert "other end" in ew.err
    assert "describes 7 channels" in ew.refuses(f"{NOMINAL}100:250:25")
    navigation(range(1, 31), 0 * track + ORIGIN)
    assert "no direction" in ew.refuses(f"{NOMINAL}100:275:25")
