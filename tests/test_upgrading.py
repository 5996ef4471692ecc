"""What a user wrote for version 0.1.0 runs unchanged, and docs/upgrading.md restores its results.

That version made the lock, the datasets and the two JSON files in `released/0.1.0`.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import eigenwave
import eigenwave.flow
from eigenwave.command.registry import find_program

OLD = Path(__file__).parent / "released/0.1.0"
INTERFACE = json.loads((OLD / "interface.json").read_text())


def former_methods():
    """For each program, the parameters that the page gives without a condition."""
    page, former = (Path(__file__).parents[1] / "docs/upgrading.md").read_text("utf-8"), {}
    for programs, words in re.findall(r"^\| (`.*?) \|.*\| (.*) \|$", page, re.M):
        for program in re.findall(r"`([\w-]+)`", programs.partition(";")[0]):
            former.setdefault(program, []).extend(re.findall(r"`(\w+=[\w.]+)`", words))
    return {
        name: " ".join(words) for name, words in former.items() if name not in ("export", "plot")
    }


@pytest.mark.slow
def test_a_flow_runs_unchanged_and_gives_its_former_results_with_the_former_methods(project):
    shutil.copytree(OLD, project.folder, dirs_exist_ok=True)
    assert len(project.build()) > 30
    assert "noise" in eigenwave.load(project / "stack.h5")

    flow = project.read("SConstruct")
    for program, words in former_methods().items():
        flow = re.sub(rf'(, "){program}(?=[ "])(?!", ")', rf"\g<1>{program} {words}", flow)
    project.write("SConstruct", flow)
    said = project.fails("verify")
    assert "The lock was made by Eigenwave 0.1.0" in said and "upgrading.md" in said
    # Plain arithmetic has a tolerance of 0.1%, and of that only what `geometry` wrote has changed.
    assert re.findall(r"(\S+): (\w+) .*tolerance 0.1%", said) == [("back.h5", "headers")]
    assert "\n  cmp.h5: " not in said
    assert "not in the lock" not in said and "no longer makes" not in said

    for name in ("stack", "multifocusing", "powell"):
        then = eigenwave.load(OLD / f"old-{name}.h5")
        now = eigenwave.run("window", project / f"{name}.h5", x="975:1025", time="0.48:0.53")
        for array, tolerance in (("data", 1e-3), ("k_nip", 1e-3), ("semblance", 1e-3)):
            np.testing.assert_allclose(now[array], then[array], atol=tolerance * then[array].max())


def test_thresholds_from_the_fold_are_handed_down_the_chain_until_a_step_says_otherwise():
    line = eigenwave.run("synth", model=OLD / "model.toml", x="900:1100:25", offset="0:550:50")
    line = eigenwave.run("noise", eigenwave.run("window", line, time="0:0.8"), ratio=30, seed=1)
    cmp = eigenwave.run("q-scan", line, v0=1500, noise_test="fold")
    initial = eigenwave.run("zo-scan", cmp, aperture=100)

    def work(**chosen):
        refined = eigenwave.run("spg-opt", line, attributes=initial, stride=1, **chosen)
        return refined["evaluations"].sum(), "noise_by_fold" in refined.settings

    inherited, by_fold, by_rate = work(), work(noise_test="fold"), work(noise_test="rate")
    assert inherited == by_fold and by_fold[1]
    assert by_rate[0] != by_fold[0] and not by_rate[1]
    with pytest.raises(eigenwave.InputError, match="noise_test=folds: choose rate or fold"):
        eigenwave.q_scan(line, eigenwave.Overrides(1500, noise_test="folds"))


def test_a_script_with_its_own_operator_prints_what_it_did(tmp_path):
    shutil.copy(OLD / "model.toml", tmp_path)
    now = json.loads(subprocess.check_output([sys.executable, OLD / "script.py"], cwd=tmp_path))
    then = json.loads((OLD / "script.json").read_text())
    # The default stack now has the amplitude of the near offsets, and not the mean of all.
    assert now.pop("amplitude") == pytest.approx(then.pop("amplitude"), rel=0.05)
    assert now == pytest.approx(then, rel=1e-3)


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_public_name_takes_its_arguments_by_the_same_names_and_places(name):
    module, _, own = name.rpartition(".")
    value = getattr(eigenwave.flow if module else eigenwave, own)
    if INTERFACE["names"][name] is None:
        return
    then, now = INTERFACE["names"][name].split(), inspect.signature(value).parameters
    placed = [word.lstrip("*") for word in then if word[-1] != "=" and word[:2] != "**"]
    keywords = {word[:-1] for word in then if word[-1] == "="}
    assert list(now)[: len(placed)] == placed
    assert keywords <= now.keys()
    added = [now[each] for each in now.keys() - {word.strip("*=") for word in then}]
    assert not [each.name for each in added if each.default is each.empty]


def test_every_program_keeps_its_parameters():
    for name, parameters in INTERFACE["programs"].items():
        assert set(parameters.split()) <= find_program(name).parameters.keys(), name
