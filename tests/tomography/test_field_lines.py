"""Real lines have no true model. But odd and even shots must agree on it, and gathers be flat."""

import numpy as np
import pytest

import eigenwave as ew
from depths import stacked
from eigenwave.migration.accuracy import sampled


def east_texas(public):
    line = ew.run("import", public / "east-texas.su", units="feet")
    gathers = ew.gain(ew.bandpass(line, 15, 60), agc=0.5)
    scan = {"v0": 1700, "vmin": "0.5:1500,3:2200", "vmax": "0.5:2600,3:3800"}
    dips = {"aperture": 200, "max_angle": 15}
    pilot = stacked(gathers, dips=dips, **scan)
    aligned = ew.run("residual-statics", gathers, attributes=pilot, time="0.7:2.8")
    return aligned, scan, dips, (800, 4000)


def shear_waves(public):
    """With the conditioning of the flow `shear-wave`."""
    if not (public / "servilleta").is_dir():
        pytest.skip("needs the folder servilleta of the public data")
    line = ew.run("import", *(public / f"servilleta/{k}.dat" for k in range(1, 121)))
    for program, words in (
        ("window", {"key": "tracf", "values": "1:60", "time": "0:0.6"}),
        ("math", {"field": "receiver_x", "expression": "tracf-0.5"}),
        ("sum", {"key": "source,receiver", "signs": "1,-1"}),
        ("bandpass", {"low": 30, "high": 110}),
        ("mute", {"top": "0:0.035,20:0.115,36:0.165,60:0.22", "taper": 0.012}),
        ("gain", {"agc": 0.15}),
        ("fk", {"velocity": 240}),
        ("gain", {"agc": 0.15}),
    ):
        line = ew.run(program, line, **words)
    guide = "0.106:229,0.142:246,0.203:272,0.227:282,0.741:442"
    scan = {"v0": 220, "guide": guide, "corridor": 0.15, "max_offset": "0.015:3,0.1:24,0.2:58"}
    return line, scan, {"aperture": "0.08:2,0.32:3.4,0.6:5", "max_angle": 25}, (12, 70)


@pytest.fixture(scope="module", params=[east_texas, shear_waves])
def line(request, public):
    return request.param(public)


def test_odd_and_even_shots_give_one_model(line, measured):
    traces, scan, dips, _ = line
    shot = np.unique(traces["source_x"], return_inverse=True)[1]
    halves = (traces.take("trace", np.flatnonzero(shot % 2 == parity)) for parity in (0, 1))
    models = [ew.run("tomography", stacked(half, dips=dips, **scan)) for half in halves]
    x, z = np.linspace(*np.quantile(traces.midpoint, [0, 1]), 60), models[0]["z"]
    odd, even = (sampled(model, "velocity", x, z) for model in models)
    covered = np.minimum(*(sampled(model, "coverage", x, z) for model in models)) > 0.1
    assert covered.mean() > 0.4
    change = 100 * np.abs(odd / even - 1)[covered]
    rms, _ = measured("rms and largest (%)", [np.sqrt(np.mean(change**2)), change.max()])
    assert rms < 5


def test_coherent_noise_does_not_pass_for_a_bias_of_k_nip(line, measured):
    """Layers give a few percent at most, but the moveout of these events bends by up to 50%."""
    traces, scan, dips, _ = line
    bias = stacked(traces, dips=dips, **scan)["k_nip_bias"]
    assert measured("largest (%)", 100 * np.abs(bias).max()) < 4


def test_gathers_are_flatter_than_with_other_velocities(line, measured):
    traces, scan, dips, depths = line
    model = ew.run("tomography", stack := stacked(traces, dips=dips, **scan))

    def semblance(velocity):
        """Across offsets, in the middle half of the line."""
        ew.run("migrate", traces, velocity=velocity, max_angle=25, gathers=(kept := ew.Output()))
        image = kept.dataset
        quarter, deep = len(image.x) // 4, (image.z > depths[0]) & (image.z < depths[1])
        gathers = image["gathers"][quarter:-quarter, :, deep].astype(float)
        power = np.count_nonzero(gathers, axis=1) * np.sum(gathers**2, axis=1)
        return np.sum(gathers.sum(axis=1) ** 2) / power.sum()

    slower, faster = (model.with_arrays(velocity=f * model["velocity"]) for f in (0.95, 1.05))
    dix = ew.run("time-to-depth", ew.run("velocity", stack))
    ours, *others = measured(
        "ours, 5% slower, 5% faster, Dix's", [semblance(v) for v in (model, slower, faster, dix)]
    )
    assert ours > max(others)
