"""K_NIP at zero spread, against ray tracing, on layered models at the default offsets."""

from functools import cache

import numpy as np
import pytest

import eigenwave as ew
from lines import FOLDED, GENTLE, error_table, line, plane

MODELS = {
    "folded": FOLDED,
    "gentle": GENTLE,
    "contrasts": ew.Layers(
        (1500, 2600, 3400, 4000),
        (plane(450, 1, 3000), plane(1000, -3, 3000, 0.3), plane(1700, 4, 3000, 0.4)),
    ),
    "dipping": ew.Layers((2000, 2500, 3200), (plane(800, 8, 3000), plane(1600, -6, 3000, 0.3))),
}


@cache
def searched(name, ratio, seed=1, program="spg-opt", unbias=True):
    model = MODELS[name]
    traces = ew.add_noise(line(model, "1500:4500:25", "0:2000:50", 526), ratio, seed=seed)
    initial = ew.run("zo-scan", ew.run("q-scan", traces, v0=model.velocities[0]))
    return traces, ew.run(program, traces, attributes=initial, unbias=unbias)


def k_nip_errors(name, section, percentile=50):
    """Of each reflector, in percent."""
    return error_table(section, ew.true_horizons(MODELS[name], section.x), percentile)[:, 1]


@pytest.mark.parametrize("name", MODELS)
def test_the_bias_of_the_hyperbola_is_gone(name, measured):
    before, after = (
        k_nip_errors(name, searched(name, 50, unbias=each)[1]) for each in (False, True)
    )
    measured("median errors before", before)
    # The model does have a bias to remove.
    assert before.max() > 0.4
    assert np.all(measured("after", after) < 0.3)


@pytest.mark.parametrize("program", ["powell-opt", "mf-stack"])
def test_the_other_searches_remove_it_too(program, measured):
    found = searched("gentle", 50, program=program)[1]
    assert np.all(measured("median errors", k_nip_errors("gentle", found)) < 0.3)


def test_in_noise_smoothing_halves_the_large_errors(measured):
    def errors(name, seed):
        found = searched(name, 1, seed)[1]
        return [k_nip_errors(name, each, 90).mean() for each in (found, ew.run("smooth", found))]

    table = np.array([[errors(name, seed) for seed in (1, 2)] for name in MODELS]).mean(axis=1)
    measured("share left on each model", table[:, 1] / table[:, 0])
    before, after = measured("90th percentiles", table.mean(axis=0))
    assert after < before / 2


@pytest.mark.parametrize("ratio", [2, 8])
def test_the_stated_error_is_about_the_true_one(ratio, measured):
    section = ew.run("smooth", searched("gentle", ratio)[1])
    truth, rows = ew.true_horizons(GENTLE, section.x), np.arange(15, len(section.x) - 15)
    t0, k_nip = (truth[name][:, 0, rows] for name in ("t0", "k_nip"))
    at = rows, np.rint(t0 / 0.004).astype(int)
    deviations = np.abs(section["k_nip"][at] / k_nip - 1) / section["k_nip_error"][at]
    assert 0.3 < measured("median error over the stated one", np.median(deviations)) < 2


def test_the_stacks_still_follow_the_operator_that_fits():
    (traces, plain), (_, corrected) = (
        searched("contrasts", 50, unbias=each) for each in (False, True)
    )
    assert "k_nip_bias" not in plain
    assert np.allclose(
        corrected["k_nip"] * (1 + corrected["k_nip_bias"]), plain["k_nip"], rtol=1e-5
    )
    one, other = (
        ew.run("crs-stack", traces, attributes=a, method="plain") for a in (plain, corrected)
    )
    assert np.abs(one["data"] - other["data"]).max() < 1e-3 * np.abs(one["data"]).max()
    assert np.allclose(other["k_nip"], corrected["k_nip"], rtol=1e-5)
