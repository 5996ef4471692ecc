"""Random basins of dense geology, and lines over them."""

from functools import cache

import numpy as np

import eigenwave as ew
from eigenwave.crs.accuracy import signal_to_noise

AXIS, WAVELET = ew.TimeAxis(0, 0.004, 426), ew.Wavelet("ricker", 25)
GEOMETRIES = {
    "split": ("split", "1000:3000:50", "25:900:25"),
    "dense": ("split", "1500:2500:50", "10:700:10"),
    "end-on": ("end-on", "400:2500:50", "75:1450:25"),
}
MIDDLE = np.arange(1400, 2601, 25.0)


def basin(seed):
    """A gentle cover on folds, with two faults, two diffractors, and two lenses of 12%."""
    random, x = np.random.default_rng(seed), tuple(np.arange(0, 4001, 250.0))

    def wavy(depth, height, length, phase):
        return ew.Floor(x, tuple(depth + height * np.sin(2 * np.pi * np.array(x) / length + phase)))

    phases, sign = random.uniform(0, 2 * np.pi, 3), random.choice([-1, 1])
    cover = ew.Beds(wavy(380, 20, 2500, phases[0]), wavy(780, 45, 3300, phases[1]), 8, seed=seed)
    folds = ew.Beds(*(wavy(z, 170, 2300, phases[2]) for z in (800, 1500)), 10, seed=seed + 100)
    places = random.uniform(-200, 200, 6)
    return ew.Basin(
        0,
        4000,
        1800,
        0.55,
        tuple(ew.Lens(2000 + s * 500 + places[0], 500, 550, 200, 0.12 * s * sign) for s in (-1, 1)),
        (cover, folds),
        (ew.Fault(1400 + places[1], 65, 40), ew.Fault(2700 + places[2], -65, 35)),
        (ew.Diffractor(1800 + places[3], 520), ew.Diffractor(2300 + places[4], 900, -0.1)),
    )


@cache
def clean_line(seed, geometry):
    kind, *ranges = GEOMETRIES[geometry]
    acquisition = ew.regular(kind, *(ew.Range.parse(text).values() for text in ranges))
    return ew.model_basin(basin(seed), acquisition, AXIS, WAVELET)


@cache
def true_section(seed):
    return ew.model_basin(basin(seed), ew.Acquisition(MIDDLE, MIDDLE), AXIS, WAVELET)["data"]


def noisy_line(seed, geometry, level):
    """With noise of `level` times the rms of the reflections."""
    line = clean_line(seed, geometry)
    rms, peak = line["data"][:, 100:375].std(), np.abs(line["data"]).max()
    return ew.add_noise(line, peak / (np.sqrt(2) * level * rms), seed=seed)


def middle(section, name="data"):
    return section[name][np.abs(section.x - MIDDLE[:, None]).argmin(axis=1)]


def score(section, seed):
    """In dB against the true zero-offset section, over the times that hold beds."""
    return signal_to_noise(middle(section)[:, 90:400], true_section(seed)[:, 90:400])
