"""Tables of traces, latitudes and longitudes, and the checks that every geometry must pass."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest

import eigenwave
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.navigation.stations import read_stations
from navigation import ORIGIN, ends, peg, records, save

SHOT, CHANNEL = np.repeat(np.arange(6), 12), np.tile(np.arange(12), 6)
SOURCE, RECEIVER = peg(100 + SHOT), peg(102 + SHOT + CHANNEL)
OFFSET = 50 + 25 * CHANNEL
TABLE = "geometry raw.h5 table=a.csv out=b.h5"
POINTS = "geometry raw.h5 stations=stations.csv shots=shots.csv out=b.h5"


def table(name="a.csv", rows=slice(None), **columns):
    values = np.column_stack(np.broadcast_arrays(*columns.values()))[rows]
    return save(name, [",".join(columns), *(",".join(f"{v:.12g}" for v in row) for row in values)])


def places(source=SOURCE, receiver=RECEIVER):
    return {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}


def line(**words):
    records(1 + np.arange(6), 1 + np.arange(12), **words)


def stations(points, names=("x", "y")):
    """Twenty of them, with the shots at the first six."""
    table(
        "stations.csv",
        station=np.arange(20),
        **dict(zip(names, (points.real, points.imag), strict=True)),
    )
    table("shots.csv", shot=1 + np.arange(6), station=np.arange(6), first_station=2 + np.arange(6))


@pytest.mark.parametrize(
    "keys",
    [
        {"ffid": 1 + SHOT, "chan": 1 + CHANNEL},
        {"shot": 1 + SHOT, "trace": 1 + CHANNEL},
        {"trace": 1 + np.arange(72)},
        {"trace": np.arange(72), "shot": 1 + SHOT},
        {},
    ],
)
def test_rows_find_their_traces(ew, keys):
    line()
    order = np.random.default_rng(0).permutation(72) if keys else slice(None)
    table(rows=order, **keys, **places(), selev=30 + SHOT, gelev=40 + CHANNEL, source_depth=4)
    found = ew(TABLE)
    assert "warning" not in ew.err and np.array_equal(ends(found), [SOURCE, RECEIVER])
    assert np.array_equal([found["source_z"], found["receiver_z"]], [-26 - SHOT, -40 - CHANNEL])


def test_rows_that_are_missing_or_contradicted(ew):
    line()
    table(
        rows=np.arange(1, 60), shot=1 + SHOT, channel=1 + CHANNEL, source_x=25 * SHOT, offset=OFFSET
    )
    found = ew(TABLE)
    assert np.array_equal(np.flatnonzero(found.live), np.arange(1, 60))
    assert np.array_equal(found.offset[1:60], OFFSET[1:60])
    assert "fldr 6" in ew.err and "trace 1)" in ew.err
    table(rows=slice(60), **places())
    assert "60 rows for 72 traces" in ew.refuses(TABLE)
    table(shot=1 + SHOT, channel=1 + CHANNEL.clip(1), **places())
    assert "line 3" in ew.refuses(f"{TABLE} receiver_key=tracf")
    table(**places(), source_z=3)
    assert "source_elevation" in ew.refuses(TABLE)
    save("a.csv", ["0,0,50,0"] * 72)
    assert "source_x and receiver_x" in ew.refuses(TABLE)


@pytest.mark.parametrize(
    ("names", "row", "delimiters"),
    [
        ("Latitude|Longitude", "-41.5125|-70.255", ",; \t"),
        ("lat|lon", "-4.15125E+01|-7.0255E+01", ",; "),
        ("lat (deg)|long (deg)", "-41,5125|-70,255", "; \t"),
        ("Lat (°S)|Lon (°W)", "41.5125|70.255", ",;"),
        ("lat|lon", "41.5125S|70.255W", ",; "),
        ("lat|lon", "41.5125° S|70.255° W", ",; "),
        ("lat|lon", "S 41.5125|W 70.255", ",; "),
        ("lat|ns|lon|ew", "41.5125|S|70.255|W", ",;"),
        ("lat|lon", "41°30'45\"S|70°15'18\"W", ",; \t"),
        ("lat|lon", "41° 30′ 45.0″ S|70° 15′ 18.0″ W", ",; \t"),
        ("lat|lon", "41º30'45,0''S|70º15'18,0''W", "; \t"),
        ("lat|lon", '"41°30\'45""S"|"70°15\'18""W"', ",;"),
        ("lat|lon", "41 30 45 S|70 15 18 W", ",;\t"),
        ("lat|lon", "-41 30 45.0|-70 15 18.0", ",;\t"),
        ("lat|lon", "-41:30:45|-70:15:18", ",; "),
        ("lat|lon", "41d30m45sS|70d15m18sW", ",; "),
        ("lat|lon", "S41°30.75'|W070°15.3'", ",; "),
        ("lat|lon", "4130.75S|07015.30W", ",; "),
        ("lat|lon", "413045.00S|0701518.00W", ",; "),
    ],
)
def test_angles_read_alike(ew, names, row, delimiters):
    for delimiter in delimiters:
        lines = [f"station|{names}|elevation", f"1|{row}|12", f"2|{row}|13"]
        file = File.of(save("a.txt", [each.replace("|", delimiter) for each in lines]))
        columns = read_stations(file).columns
        found = [columns[name][1] for name in ("latitude", "longitude", "elevation")]
        assert np.allclose(found, [-41.5125, -70.255, 13], rtol=0, atol=1e-9), delimiter


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,lat,lon\n1,-120.5,41.3", "swapped"),
        ("station,lat,lon\n1,70.5W,41.3N", "swapped"),
        ("station,lat,lon\n1,41 75 00 N,70.5W", "no latitude"),
        ("station,lat,lon\n1,4130.75,70.3", "no latitude"),
        ("station,lat,lon\n1,-41.3N,70.5W", "hemisphere twice"),
        ("station,lat\n1,41.3", "both"),
        ("station,lat_deg,lat_min,lon_deg,lon_min\n1,41,30,70,15", "several columns"),
        ("station,lat,lon\n1,41,5,70,25", "decimal comma"),
        ("station lat lon\n1 41 30 45 S 70 15 18 W", "line 2"),
    ],
)
def test_doubtful_angles_are_refused(ew, text, cause):
    with pytest.raises(InputError, match=cause):
        read_stations(File.of(save("a.txt", [text])))


@pytest.mark.parametrize(
    ("start", "azimuth", "step"),
    [
        (-70.5 + 41.3j, 60, 25),
        (5.99 + 0.2j, 0, 25),
        (179.998 - 17j, 90, 25),
        (10 + 88j, 45, 25),
        (20 + 30j, 90, 45_000),
    ],
    ids=["usual", "edge of a zone", "date line", "pole", "long"],
)
def test_distances_stay_true_by_default(ew, measured, start, azimuth, step):
    every = np.ones(20)
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(
        start.real * every, start.imag * every, azimuth * every, step * np.arange(20)
    )
    line(dt=0.004 * step / 25)
    stations(east + 1j * north, ("lon", "lat"))
    found = ew(POINTS)
    assert "warning" not in ew.err
    assert measured("error", np.abs(np.abs(found.offset) / (OFFSET * step / 25) - 1).max()) < 7e-4
    back = pyproj.Transformer.from_crs(found.texts["crs"], 4326, always_xy=True)
    assert np.allclose(
        back.transform(found["source_east"], found["source_north"]),
        [east[SHOT], north[SHOT]],
        rtol=0,
        atol=1e-8,
    )


def test_a_projection_is_chosen_declared_changed_and_dropped(ew):
    line()
    points = peg(100 + np.arange(20))
    east, north = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(
        points.real, points.imag
    )
    true = pyproj.Transformer.from_crs(32631, 23031, always_xy=True).transform(
        SOURCE.real, SOURCE.imag
    )
    true = true[0] + 1j * true[1]
    stations(east + 1j * north, ("longitude", "latitude"))
    assert np.abs(ends(ew(f"{POINTS} crs=EPSG:23031"))[0] - true).max() < 1e-3
    ew(f"{POINTS} crs=EPSG:3857")
    assert "distorts distances" in ew.err
    stations(east + 1j * north)
    assert np.abs(ends(ew(f"{POINTS} crs=4326"))[0] - SOURCE).max() < 1e-3

    stations(points)
    assert "crs" not in ew(POINTS).texts
    declared = ew("geometry b.h5 crs=32631 out=c.h5")
    assert declared.texts["crs"] == "EPSG:32631" and np.array_equal(ends(declared)[0], SOURCE)
    assert np.abs(ends(ew("geometry c.h5 crs=EPSG:23031 out=d.h5"))[0] - true).max() < 1e-3
    assert "no map projection" in ew.refuses("geometry c.h5 crs=EPSG:4326 out=d.h5")
    assert "no known projection" in ew.refuses("geometry c.h5 crs=mars out=d.h5")
    table("nav.csv", shot=1 + np.arange(6), lon=east[:6], lat=north[:6])
    assert np.abs(ends(ew("geometry d.h5 shots=nav.csv out=e.h5"))[0] - true).max() < 1e-3
    assert "crs=" in ew.refuses("geometry raw.h5 shots=nav.csv stations=stations.csv out=e.h5")

    eigenwave.save(replace(declared, settings={"longitude": 3.0, "latitude": 54.0}), "c.h5")
    assert ew("geometry c.h5 out=d.h5").settings["longitude"] == 3
    replaced = ew("geometry c.h5 x=0:125:25 offset=50:325:25 out=d.h5")
    assert not replaced.texts and not replaced.settings


def test_a_projection_in_feet_gives_the_unit(ew):
    line()
    stations(1_000_000 + 200_000j + 100 * np.arange(20))
    found = ew(f"{POINTS} crs=EPSG:2263")
    assert np.allclose(found["source_east"], (1e6 + 100 * SHOT) * 1200 / 3937, rtol=0, atol=1e-6)
    assert "warning" not in ew.err


def test_degrees_under_x_and_y_and_shots_alone_are_refused(ew):
    line()
    stations(-70.5 + 41.3j + 0.0003 * np.arange(20))
    assert "look like degrees" in ew.refuses(POINTS)
    table("nav.csv", shot=1 + SHOT, x=SOURCE.real, y=SOURCE.imag)
    assert "offset=" in ew.refuses("geometry raw.h5 shots=nav.csv out=b.h5")
    table("nav.csv", shot=1 + SHOT, x=25 * SHOT)
    ew("geometry raw.h5 shots=nav.csv out=b.h5")
    assert "receivers stay at zero" in ew.err


@pytest.mark.parametrize(
    ("source", "receiver", "offset", "told"),
    [
        (SOURCE / 0.3048, RECEIVER / 0.3048, OFFSET, "units=feet"),
        (SOURCE, RECEIVER[np.argsort(12 * SHOT - CHANNEL)], OFFSET, "which end channel 1"),
        (SOURCE, RECEIVER + 900 * (np.arange(72) == 5), OFFSET, "far from their offset words"),
        (SOURCE, RECEIVER + 90_000 * (np.arange(72) == 5), 0, "stray coordinate in trace 6"),
        ((SOURCE - ORIGIN) / 1000, (RECEIVER - ORIGIN) / 1000, 0, "very short"),
        (SOURCE * 100, RECEIVER * 100, 0, "further than a wave travels"),
        (1j * SOURCE.conj(), RECEIVER, 0, "swapped"),
        (25j * SHOT, 25.0 * CHANNEL, 0, "swapped"),
        (50 * SHOT + 150j, 50 * (CHANNEL + SHOT % 2 / 2) + 100j * (SHOT + CHANNEL % 3), 0, "3-D"),
    ],
)
def test_nonsense_is_told(ew, source, receiver, offset, told):
    line(offset=offset)
    table(**places(source, receiver))
    ew(TABLE)
    assert told in ew.err


@pytest.mark.parametrize(
    ("metres", "seconds"),
    [(1, 1), (0.04, 0.3), (0.004, 0.1), (4e-4, 2e-4), (0.004, 1e-7), (40, 30)],
)
@pytest.mark.parametrize("origin", [0, 20 + 30j, ORIGIN])
def test_sound_lines_of_any_size_raise_no_alarm(ew, metres, seconds, origin):
    line(dt=0.004 * seconds, offset=np.rint(OFFSET * metres))
    wander = 4j * np.sin(np.arange(20))
    stations(origin + metres * (peg(100 + np.arange(20)) - ORIGIN + wander))
    assert ew(POINTS).live.all() and "warning" not in ew.err


def test_a_regular_spread_passes_over_auxiliary_channels(ew, public):
    ew(f"import {public / 'recorders/sercel.segd'} out=a.h5")
    traces = ew("geometry a.h5 x=0 offset=10:840:10 out=b.h5")
    assert np.array_equal(traces.offset[traces["trid"] == 1], 10 * np.arange(1, 85))
    ew("geometry a.h5 x=0 offset=10:860:10 out=b.h5")
    assert "auxiliary" in ew.err
