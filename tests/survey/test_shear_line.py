"""A real shear-wave line, 60 m long, from raw files to a stack with no parameter given."""

import subprocess

import numpy as np
import obspy
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

import eigenwave as ew
from lines import correlation
from projects import BIN, Project

TIME = 0.001 * np.arange(800)
OWNERS = ew.Curve((0.106, 0.142, 0.203, 0.227, 0.741), (229, 246, 272, 282, 442))


def shots(folder):
    """The difference of two opposite blows at each metre. Recording began 10 ms early."""

    def blow(number):
        return np.array(
            [trace.data[10:810] for trace in obspy.read(folder / f"{number}.dat", "SEG2")[:60]]
        )

    for k in range(60):
        data = blow(2 * k + 1) - blow(2 * k + 2)
        yield ew.Traces.along_x(data, TIME, np.full(60, k), np.arange(60) + 0.5)


def levelled(data, samples):
    data = sosfiltfilt(butter(3, (40, 160), "band", fs=1000, output="sos"), data)
    power = np.abs(uniform_filter1d(data**2, samples))
    return data / np.sqrt(power + 1e-12 * power.mean())


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
def test_it_is_like_an_nmo_stack_at_the_owners_velocities(public, tmp_path, measured):
    if not (public / "servilleta").is_dir():
        pytest.skip("needs the folder servilleta of the public data")
    line = ew.join(list(shots(public / "servilleta")))
    ew.save(line, tmp_path / "line.h5")
    project = Project(tmp_path / "new")
    subprocess.run([BIN / "ew", "new", "new", "line.h5"], cwd=tmp_path, check=True)
    project.build("stack")
    stack = ew.window(ew.load(tmp_path / "new/stack.h5"), {"x": [ew.Range(10, 50)]})

    arrival = np.hypot(TIME, line.offset[:, None] / OWNERS(TIME))
    traces = zip(arrival, levelled(line["data"], 80), strict=True)
    flat = np.array([np.interp(at, TIME, trace, right=0) for at, trace in traces]) * (
        arrival < 1.4 * TIME
    )
    nmo = (np.abs(line.midpoint - stack.x[:, None]) < 0.6) @ flat
    pair = (levelled(data, 150)[:, 120:451] for data in (nmo, stack["data"]))
    assert measured("likeness", correlation(*pair)) >= 0.6
    ratio = np.median(stack["v_nmo"][:, 140:231], axis=0) / OWNERS(TIME[140:231])
    assert measured("velocity over the owners'", np.median(ratio)) == pytest.approx(1, abs=0.1)
