"""One velocity field, written in every usual way, corrects a line alike."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave.geometry.cmp_numbers import cmp_numbers
from lines import correlation, ricker

TIME = 0.004 * np.arange(301)
X = 500 + 25.0 * np.arange(41)
ROWS = [(1001, 0.4, 1700), (1001, 1, 2000), (1041, 0.4, 1900), (1041, 1, 2400)]
PAR = "cdp=1001,1041\ntnmo=0.4,1\nvnmo=1700,2000\ntnmo=0.4,1\nvnmo=1900,2400\n"


def speed(x, time):
    left, right = (np.interp(time, (0.4, 1), v) for v in ((1700, 2000), (1900, 2400)))
    return left + (right - left) * (x - 500) / 1000


def line(numbers=lambda x: 1001 + (x - 500) / 25):
    x, offset = np.repeat(X, 16), np.tile(50.0 * np.arange(16), len(X))
    data = sum(ricker(TIME - np.hypot(t0, offset / speed(x, t0))[:, None]) for t0 in (0.4, 0.7, 1))
    traces = eigenwave.Traces.along_x(data, TIME, x - offset / 2, x + offset / 2)
    traces = traces.with_arrays(**{"headers/cdp": np.rint(numbers(x)).astype(np.int32)})
    return eigenwave.add_noise(traces, 30)


def table(header, row):
    return "\n".join([header, *(row(*each) for each in ROWS)]) + "\n"


def used(ew, text, traces=None):
    eigenwave.save(traces or line(), "line.h5")
    Path("v.txt").write_text(text)
    return ew("stack line.h5 velocity=v.txt out=stack.h5")["v_nmo"]


@pytest.mark.parametrize(
    "text",
    [
        PAR,
        "# picked on Monday: vnmo=1\ncdp=1041,1001 \\\n#=1,2 \\\ntnmo=0.4,1 vnmo=1900,2400 \\\n"
        "tnmo = 0.4, 1\nvnmo = 1700,\n  2000\n",
        "CDP=1001 TNMO=400,1000 VNMO=1.7,2.0\r\nCDP=1041 TNMO=400,1000 VNMO=1.9,2.4\r\n",
        table("cdp,time,velocity", lambda n, t, v: f"{n},{t},{v}"),
        table("CMP No;TWT (ms);Vrms (m/s)", lambda n, t, v: f"{n};{1000 * t:g};{v}"),
        table("cdp x t v cdp_y", lambda n, t, v: f"7 {500 + 25 * (n - 1001)} {t} {v} 0"),
    ],
)
def test_tables_and_par_files_give_the_same_field(ew, text):
    assert used(ew, text) == pytest.approx(speed(X[:, None], TIME), rel=1e-6)


def test_numbers_follow_the_headers_whichever_way_they_run(ew):
    backwards = line(lambda x: 1041 - (x - 500) / 25)
    assert used(ew, PAR, backwards) == pytest.approx(speed(X[::-1, None], TIME), rel=1e-6)
    for part in (X[10:20], X[7:8]):
        some = eigenwave.window(line(), {"x": [eigenwave.Range(part[0], part[-1])]})
        assert used(ew, PAR, some) == pytest.approx(speed(part[:, None], TIME), rel=1e-6)
        assert "warning" not in ew.err


@pytest.mark.parametrize("junk", ["zero", "one", "shot", "receiver", "sequence"])
def test_numbers_that_do_not_follow_the_midpoints_give_way_to_a_count(junk):
    spread = eigenwave.regular("end-on", np.arange(0.0, 2001, 50), np.arange(50.0, 601, 50))
    source, receiver = spread.source_x, spread.receiver_x
    words = {"zero": 0, "one": 1, "shot": source / 50, "receiver": receiver / 50}
    cdp = (words.get(junk, np.arange(len(source))) + 0 * source).astype(np.int32)
    traces = eigenwave.Traces.along_x(np.ones((len(cdp), 2)), TIME[:2], source, receiver)
    numbers = cmp_numbers(traces.with_arrays(**{"headers/cdp": cdp}))
    assert not numbers.recorded
    assert np.array_equal(numbers.at(traces.midpoint), traces.midpoint / 25)


def test_numbers_that_may_be_of_another_count_are_warned_of(ew):
    true = speed(X[:, None], TIME)
    from_one = PAR.replace("1001,1041", "1,41")
    assert used(ew, from_one) == pytest.approx(true, rel=1e-6)
    assert "count them from one" in ew.err
    assert used(ew, from_one, line(lambda x: 0 * x)) == pytest.approx(true, rel=1e-6)
    assert "have no cdp" in ew.err
    assert used(ew, PAR.replace("1001,1041", "5,9")) == pytest.approx(true[[-1] * 41], rel=1e-6)
    assert "check that it is of this line" in ew.err


def test_a_par_file_for_headers_in_feet_may_be_in_either_unit(ew):
    feet = replace(line(), settings={"header_unit": 0.3048})
    assert used(ew, "vnmo=6000", feet) == pytest.approx(1828.8)
    assert "ft/s" in ew.err
    assert used(ew, "vnmo=2000", feet) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1001,1041", "1001", "names 1 CMPs"),
        ("1001,1041", "1001,1001", "twice"),
        ("1700,2000", "1700", "line 3.*1 values"),
        ("1700,2000", "1700,fast", "line 3.*fast"),
        ("1700,2000", "0,2000", "line 3.*positive"),
        ("tnmo=0.4,1\nvnmo=17", "tnmo=1,0.4\nvnmo=17", "line 2.*increase"),
        ("vnmo=1900,2400\n", "", "2 lists of tnmo= and 1"),
    ],
)
def test_a_faulty_par_file_names_its_fault(ew, old, new, message):
    Path("v.par").write_text(PAR.replace(old, new))
    with pytest.raises(eigenwave.InputError, match=message):
        eigenwave.run("nmo", line(), velocity="v.par")


def test_our_own_par_file_and_export_carry_the_lines_numbers(ew):
    true = used(ew, PAR)
    ew("export stack.h5 out=own.par")
    assert Path("own.par").read_text().startswith("cdp=1001,1002,")
    for form in ("own.par", "stack.h5"):
        again = ew(f"stack line.h5 velocity={form} out=again.h5")["v_nmo"]
        assert again == pytest.approx(true, rel=0.002)
    ew("export stack.h5 out=stack.sgy")
    assert ew("import stack.sgy out=back.h5")["cdp"].tolist() == list(range(1001, 1042))
    ew("export stack.h5 cdp=count out=stack.sgy")
    assert ew("import stack.sgy out=back.h5")["cdp"].tolist() == list(range(1, 42))


def test_a_section_that_was_stored_without_numbers_does_not_differ_by_that():
    section = eigenwave.stack(line())
    older = replace(section, arrays={n: a for n, a in section.arrays.items() if n != "cdp"})
    assert eigenwave.compare(older, section) == []
    assert eigenwave.compare(section, section.with_arrays(cdp=section["cdp"] + 9))[0].name == "cdp"


def test_every_program_takes_them(ew):
    true = used(ew, PAR)
    Path("v0.csv").write_text("cdp,v0\n1001,1500\n1041,1700\n")
    Path("mute.csv").write_text("cdp,offset,time\n1001,0,0.1\n1041,0,0.3\n")
    scan = ew("q-scan line.h5 v0=v0.csv guide=v.txt corridor=0.1 out=scan.h5")
    assert scan["vmax"] == pytest.approx(1.1 * true, rel=1e-5)
    assert scan["v0"] == pytest.approx(np.linspace(1500, 1700, 41))
    assert ew("q-scan line.h5 v0=1500 vmin=v.txt out=scan.h5")["vmin"] == pytest.approx(true)
    assert ew("migrate stack.h5 velocity=v.txt out=image.h5")["v_mig"] == pytest.approx(true)
    muted = ew("mute line.h5 top=mute.csv taper=0 out=muted.h5")["data"][::16]
    assert TIME[(muted != 0).argmax(axis=1)] == pytest.approx(np.linspace(0.1, 0.3, 41), abs=0.0041)


def test_velocity_and_migrate_take_a_stack_with_stated_velocities(ew):
    true = used(ew, PAR)
    found = ew("velocity stack.h5 out=v.h5")
    assert np.array_equal(found["v_nmo"], true)
    # Between the picks v = 1500 + 500 t, so d(v² t) / dt = v² + 1000 v t.
    assert found["v_int"][0, 175] == pytest.approx(np.sqrt(1850**2 + 1000 * 1850 * 0.7), rel=1e-4)
    image = ew("migrate stack.h5 out=image.h5")
    assert np.array_equal(image["v_mig"], true)
    assert correlation(image["data"][15:26], found["data"][15:26]) > 0.9
    ew("math stack.h5 field=v_nmo expression=3000-1600*t out=falling.h5")
    ew("velocity falling.h5 out=x.h5")
    assert "falls too fast" in ew.err


@pytest.mark.parametrize("kept", [None, ("v_nmo", "semblance"), ("v_nmo",)])
def test_the_picks_of_a_scan_are_smoothed_before_they_are_used(ew, kept, measured):
    eigenwave.save(line(), "line.h5")
    scan = ew("q-scan line.h5 v0=1500 out=scan.h5")
    if kept:
        arrays = {name: scan[name] for name in ("data", "x", "time", *kept)}
        eigenwave.save(eigenwave.Section(arrays), "scan.h5")
    events, middle = [100, 175, 250], slice(8, 33)
    true = speed(X[middle, None], TIME[events])
    for command, name in (
        ("velocity scan.h5", "v_nmo"),
        ("migrate scan.h5", "v_mig"),
        ("stack line.h5 velocity=scan.h5", "v_nmo"),
    ):
        found = ew(f"{command} out=x.h5")[name][middle, events]
        assert measured(command, np.abs(found / true - 1).max()) < 0.02
