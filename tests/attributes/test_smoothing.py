"""Smoothed attributes against ray tracing, and against planted ones."""

import numpy as np
import pytest

import eigenwave as ew
from lines import FOLDED, FOLDED_SETUP, GENTLE, chain, error_table, line, ricker


def share_left(model, ratio, seeds):
    """Of the 90th-percentile errors in β and K_NIP, as a mean over reflectors and seeds."""
    clean, errors = line(model, "1500:4500:25", "0:1600:50", 501), []
    setup = ew.Overrides(model.velocities[0], FOLDED_SETUP.aperture, FOLDED_SETUP.max_offset)
    for seed in seeds:
        refined = chain(ew.add_noise(clean, ratio, seed=seed), setup)
        truth = ew.true_horizons(model, refined.x)
        errors.append([error_table(s, truth, 90)[:, :2] for s in (refined, ew.smooth(refined))])
    before, after = np.mean(errors, axis=(0, 2))
    return after / before


# The limits lie well above what nine sets of three seeds gave: up to 0.26 and 0.47 on gentle dips,
# 0.54 and 0.67 on folds, and in weak noise 0.47 and 1.11 for any of twelve single seeds.


def test_smoothing_takes_most_of_the_large_errors_of_dip_and_much_of_k_nips(measured):
    left = measured("share left of β and K_NIP", share_left(GENTLE, 1, [1, 2, 3]))
    assert np.all(left < [0.4, 0.65])


def test_smoothing_helps_on_folds_too(measured):
    """K_NIP gains less, since part of its error is the hyperbola's own, which no noise caused."""
    left = measured("share left of β and K_NIP", share_left(FOLDED, 1, [1, 2, 3]))
    assert np.all(left < [0.7, 0.85])


def test_smoothing_does_little_harm_to_clean_attributes(measured):
    """K_NIP errs by so little here that either of the two may come out the better."""
    assert np.all(measured("share left of β and K_NIP", share_left(FOLDED, 7, [1])) < [0.7, 1.5])


@pytest.mark.parametrize("stack", ["event", "absent", "flat"])
def test_smoothing_replaces_outliers_and_keeps_a_kink(stack, measured):
    """Also where the stack is no guide to the dip, or a false one."""
    x, time = 25.0 * np.arange(80), 0.004 * np.arange(400)
    beta = np.where(x < 1000, 10.0, -10.0)[:, None] + 0 * time
    lag = time - 1 + np.abs(x - 987.5)[:, None] * np.sin(np.radians(10)) / 1000
    on = np.abs(lag) < 0.03
    data = {"event": ricker(lag), "absent": ricker(lag + 0.6), "flat": on * np.sin(150 * time)}
    fields = {"semblance": 0.5 * on, "noise_semblance": 0 * beta + 0.1, "fold": 0 * beta + 200}
    fields |= {"k_n": 0 * beta, "k_nip": 0 * beta + 1e-3, "data": data[stack], "beta": beta.copy()}
    fields["beta"][20, on[20]] = 40
    setup = {"v0": 0 * x + 2000, "aperture": 0 * time + 200, "max_offset": 0 * time + 1000}
    found = ew.smooth(ew.Section({"x": x, "time": time, **fields, **setup}))
    assert measured("degrees", np.abs(found["beta"] - beta)[on].max()) < 0.1


def test_a_fit_at_every_sample_changes_the_dips_little(measured):
    clean = line(FOLDED, "1500:4500:25", "0:1600:50", 501)
    refined = chain(ew.add_noise(clean, 3), FOLDED_SETUP)
    reliable = refined["semblance"] > refined["noise_semblance"]
    change = ew.smooth(refined)["beta"] - ew.smooth(refined, stride=1)["beta"]
    assert 0 < measured("degrees", np.percentile(np.abs(change[reliable]), 90)) < 0.1
    with pytest.raises(ew.InputError, match="stride"):
        ew.smooth(refined, stride=0)
