"""What each released format stored still opens whole, and still serves."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import eigenwave
from eigenwave.data.hdf5 import FORMAT_VERSION

RELEASED = Path(__file__).parents[1] / "released"
KINDS = ["traces", "section", "spectrum", "model", "horizons", "curves"]
# Version 0.2.0 kept the format, but added two kinds, and arrays to two others.
STORED = [(str(version), kind) for version in range(1, FORMAT_VERSION + 1) for kind in KINDS]
STORED += [("0.2.0", kind) for kind in ("image", "picks", "model", "section")]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("folder", "kind"), STORED)
def test_every_array_setting_and_step_is_there(folder, kind, lazy):
    path = RELEASED / folder / f"{kind}.h5"
    dataset, names = eigenwave.load(path, lazy=lazy), []
    with h5py.File(path) as file:
        file.visit(names.append)
        for name in (name for name in names if isinstance(file[name], h5py.Dataset)):
            np.testing.assert_array_equal(dataset[name], file[name][()])
            assert dataset.quantity(name).units == file[name].attrs["units"]
        assert dataset.kind == kind
        assert list(dataset.history) == json.loads(file.attrs["history"])
        assert dataset.settings == {k: v for k, v in file.attrs.items() if isinstance(v, float)}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_stored_flow_matches_its_lock(project, version):
    shutil.copytree(RELEASED / str(version), project.folder, dirs_exist_ok=True)
    # The lock was made when the plain stack was the default.
    flow = project.read("SConstruct")
    project.write("SConstruct", flow.replace("crs-stack", "crs-stack method=plain"))
    project.build("verify")
    assert "results match" in project.output
    assert "The lock was made by Eigenwave 0.1.0" in project.output
    project.write("SConstruct", flow)
    project.build()
    assert np.isfinite(eigenwave.load(project / "stack.h5")["noise"]).all()


def test_the_datasets_of_the_second_release_match_its_lock(project):
    shutil.copytree(RELEASED / "0.2.0", project.folder, dirs_exist_ok=True)
    project.build("verify")
    assert "4 results match" in project.output
    assert ("was made by" in project.output) == (eigenwave.__version__ != "0.2.0")


@pytest.mark.parametrize("dims", [("x",), ("x", "time")])
def test_a_users_own_array_called_noise_stays_theirs(tmp_path, dims):
    section = eigenwave.load(RELEASED / "1/section.h5")
    about, values = (
        eigenwave.Quantity(dims, "dB", "My noise"),
        np.ones(section.data.shape[: len(dims)]),
    )
    eigenwave.save(
        replace(section, extras={"noise": about}).with_arrays(noise=values), tmp_path / "own.h5"
    )
    gained = eigenwave.gain(eigenwave.load(tmp_path / "own.h5"), tpow=1)
    assert gained.quantity("noise") == about
    assert np.array_equal(gained["noise"], values)
