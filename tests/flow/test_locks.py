import subprocess
from pathlib import Path

import numpy as np
import pytest

import eigenwave
from eigenwave.data.comparison import SEARCHED
from eigenwave.flow.sketches import changes, open_result, sketch_result
from files import write
from lines import SMALL, TOML, folded
from projects import BIN, Project

FLOW = f"""
Flow("line", None, "synth model=model.toml {SMALL} truth=truth | noise ratio=10")
Flow("cmp", "line", "gain tpow=1 | q-scan", v0=Option("v0", 1500))
Flow("initial", "cmp", "zo-scan aperture=100")
Flow("stack", "line", "crs-stack attributes=initial")
"""


def test_verify_needs_a_lock_and_names_what_moved(project):
    project.write("model.toml", TOML)
    project.flow(FLOW)
    assert "no lock" in project.fails("verify")
    project.build("lock")
    assert (project / "results.lock").stat().st_size < 30_000
    project.build("verify")
    assert "initial.h5: beta moved by" in project.fails("verify", "v0=1600")
    assert "line.h5" not in project.output.partition("results differ")[2]
    project.flow(FLOW + 'Flow("more", "stack", "gain tpow=1")')
    assert "more.h5 is not in the lock" in project.fails("verify")
    project.write("results.lock", "<<<<<<< a conflict")
    assert "damaged" in project.fails("verify")


def edits(section):
    part = np.s_[70:90, 180:260]
    shifted, tilted, rounded = (
        section["data"].copy(),
        section["beta"].copy(),
        section["data"] * 1.000001,
    )
    shifted[part] = np.roll(shifted[part], 1, axis=1)
    tilted[part] += 1
    return {
        "an event shifted by a sample on a few traces": ({"data": shifted}, "data"),
        "an angle changed by a degree there": ({"beta": tilted}, "beta"),
        "a curvature changed by 5%": ({"k_nip": 1.05 * section["k_nip"]}, "k_nip"),
        "a mirrored stack": ({"data": section["data"][::-1]}, "data"),
        "picks changed in noise": (
            {"beta": np.where(section["semblance"] < 0.01, 50, section["beta"])},
            None,
        ),
        "rounding": ({"data": rounded}, None),
    }


def test_sketches_and_diff_notice_the_same_changes(tmp_path):
    traces, _, initial, _ = folded(7)
    section = eigenwave.crs_stack(traces, initial)
    locked = sketch_result(tmp_path, section)
    for what, (arrays, expected) in edits(section).items():
        edited = section.with_arrays(**arrays)
        sketched = changes(locked, sketch_result(tmp_path, edited), edited)
        for found in (sketched, eigenwave.compare(section, edited)):
            moved = [change.name for change in found if change.size > SEARCHED]
            assert moved == [expected] * bool(expected), what


@pytest.mark.parametrize(
    ("rows", "small", "loose", "moved"),
    [
        (3, "0.003", False, ["number 2 moved by 50%, from 0.002 to 0.003"]),
        (3, "0.003", True, []),
        (3, "0.004", True, ["number 2 moved by 100%, from 0.002 to 0.004"]),
        (600, "0.004", True, ["column 2"]),
    ],
)
def test_a_small_number_in_a_table_cannot_hide_among_large_ones(
    tmp_path, rows, small, loose, moved
):
    def sketch(first):
        lines = [f"{5000 * row} {'0.002' if row else first}" for row in range(rows)]
        (tmp_path / "a.txt").write_text("\n".join(lines))
        return sketch_result(tmp_path / "a.txt", None)

    found = [c for c in changes(sketch("0.002"), sketch(small), None, loose) if c.size > SEARCHED]
    assert [str(change) if rows < 600 else change.name for change in found] == moved


def test_diff_exits_with_one_and_says_where(ew):
    section = folded(7)[2]
    eigenwave.save(section, "a.h5")
    eigenwave.save(section.with_arrays(**next(iter(edits(section).values()))[0]), "b.h5")
    assert ew.status("diff a.h5 b.h5") == 1
    assert "data moved by" in ew.out
    assert "time 0.504 to 1" in ew.out
    assert ew.status("diff a.h5 b.h5 tolerance=5") == 0


def test_the_history_prints_as_a_flow_that_gives_the_same_bytes(project, tmp_path):
    project.write("model.toml", TOML)
    project.flow(FLOW)
    project.build()
    again = Project(tmp_path / "again")
    again.write("model.toml", TOML)
    command = [BIN / "ew-info", project / "stack.h5", "type=flow", f"out={again / 'SConstruct'}"]
    subprocess.run(command, check=True)
    again.build()
    assert (again / "stack.h5").read_bytes() == (project / "stack.h5").read_bytes()


@pytest.mark.parametrize("words", [[], ["v0=1500"]])
@pytest.mark.slow
def test_a_new_flow_runs_from_a_segy_file_to_one(ew, tmp_path, words):
    (tmp_path / "model.toml").write_text(TOML)
    ew(f"synth model=model.toml {SMALL} out=line.h5")
    ew("noise line.h5 ratio=10 out=noisy.h5")
    ew("export noisy.h5 'out=my line.sgy'")
    project, command = Project(tmp_path / "new"), [BIN / "ew", "new", "new", "my line.sgy", *words]
    subprocess.run(command, check=True)
    assert ("estimate" in project.read("SConstruct")) == (not words)
    project.build("stack.sgy")
    stack = eigenwave.load(project / "stack.h5")
    assert stack["v0"][0] == pytest.approx(1500, rel=0.05)
    assert np.abs(stack["data"][12]).argmax() * 0.004 == pytest.approx(2 * 380 / 1500, abs=0.006)
    assert subprocess.run(command, capture_output=True).returncode == 2


@pytest.mark.slow
def test_a_new_flow_takes_every_file_warns_of_feet_and_draws_what_to_check(ew, tmp_path):
    (tmp_path / "model.toml").write_text(TOML)
    ew(f"synth model=model.toml {SMALL} out=line.h5")
    line = ew("noise line.h5 ratio=10 out=noisy.h5")
    ends = (line[f"{end}_x"] / 0.3048 for end in ("source", "receiver"))
    feet = eigenwave.Traces.along_x(line["data"], line.time, *ends)
    for name, rows in (("a.su", np.arange(150)), ("b.su", np.arange(150, 300))):
        eigenwave.run("export", feet.take("trace", rows), out=name)
    command = [BIN / "ew", "new", "wrong", "a.su", "b.su"]
    assert "units=feet" in subprocess.run(command, capture_output=True, text=True).stderr
    project = Project(tmp_path / "new")
    command = [BIN / "ew", "new", "new", "a.su", "b.su", "units=feet"]
    assert "warning" not in subprocess.run(command, capture_output=True, text=True).stderr
    project.build(*(f"figures/{name}.png" for name in ("shot", "spectra", "stacks")))
    assert len(eigenwave.load(project / "gathers.h5").data) == 300
    spectra = eigenwave.load(project / "spectra.h5")
    assert spectra["guide"][1, 125] == pytest.approx(1500, rel=0.03)
    assert np.all((spectra["vmin"] < spectra["guide"]) & (spectra["guide"] < spectra["vmax"]))


def test_an_example_is_copied_with_its_model_and_lock(tmp_path):
    subprocess.run([BIN / "ew", "new", tmp_path, "example=crs-synthetic"], check=True)
    assert {file.name for file in tmp_path.iterdir()} == {
        "SConstruct",
        "model.toml",
        "results.lock",
    }


def test_a_lock_of_an_export_outlasts_words_that_were_blank_then(ew):
    ew(f"import {write('a.sgy', selev=30, gelev=30)} out=a.h5")
    ew("stack a.h5 velocity=20000 out=stack.h5")
    ew("export stack.h5 out=stack.sgy")
    path = Path("stack.sgy")
    now = open_result(path)

    def differences(**words):
        then = now.with_arrays(**{name: 0 * now[name] + value for name, value in words.items()})
        found = changes(sketch_result(path, then), sketch_result(path, now), now, path=path)
        return [change for change in found if change.size]

    assert not differences(nhs=0, cdpt=0, gdel=0, sdel=0)
    assert differences(nhs=7) and differences(gelev=0)
