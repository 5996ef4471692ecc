"""Models and synthetic lines that several tests use."""

from functools import cache

import numpy as np
from scipy.special import hankel2

import eigenwave as ew
from eigenwave.crs.accuracy import attribute_errors
from eigenwave.geometry.acquisition import regular

TOML = """
[[layer]]
velocity = 1500
floor = { x = [0, 1000, 2000], z = [300, 380, 340] }

[[layer]]
velocity = 2200
"""
SMALL = "x=700:1300:25 offset=0:550:50 nt=201"

FOLDED = ew.Layers(
    (1600, 2200, 3000),
    (
        ew.Floor((0, 1500, 3000, 4500, 6000), (650, 760, 640, 720, 660), 0.2),
        ew.Floor((0, 2000, 4000, 6000), (1300, 1480, 1380, 1550), 0.3),
    ),
)
FOLDED_SETUP = ew.Overrides(1600, "0.5:170,2:330", "0.5:750,2:1600")


def plane(depth, dip, x=0.0, strength=0.2):
    """Through (x, depth), deepening towards larger x by `dip` degrees."""
    return ew.Floor((x, x + 1000), (depth, depth + 1000 * np.tan(np.radians(dip))), strength)


GENTLE = ew.Layers(
    (1800, 2400, 3000, 3500),
    (plane(600, 3, 3000), plane(1200, -2, 3000, 0.3), plane(1900, 1, 3000, 0.4)),
)


def line(model, x, offset, nt, geometry="cmp", dt=0.004, frequency=25, spreading="2d"):
    x, offset = (ew.Range.parse(str(text)).values() for text in (x, offset))
    wavelet = ew.Wavelet("ricker", frequency)
    return ew.synthesise(
        model, regular(geometry, x, offset), ew.TimeAxis(0, dt, nt), wavelet, spreading
    )


def scans(traces, given, vmin=1400, vmax=3500):
    cmp = ew.q_scan(traces, given, ew.Velocities(vmin, vmax))
    return cmp, ew.zo_scan(cmp, given)


@cache
def folded(ratio):
    """Noisy traces of FOLDED, their CMP stack, the scans' attributes, and the truth."""
    traces = ew.add_noise(line(FOLDED, "1500:4500:25", "0:1600:50", 501), ratio, seed=3)
    cmp, initial = scans(traces, FOLDED_SETUP)
    return traces, cmp, initial, ew.true_horizons(FOLDED, cmp.x)


def error_table(section, truth, percentile=50):
    """On (reflector, 3): β in degrees, then K_NIP and K_N in percent of K_NIP."""
    found = attribute_errors(section, truth)
    assert min(errors.share for errors in found) >= 0.7
    return np.array([np.percentile([e.beta, e.k_nip, e.k_n], percentile, axis=1) for e in found])


def assert_accurate(section, truth, measured):
    limits = np.array([0.2, 1, 3])
    assert np.all(measured("median errors", error_table(section, truth)) <= limits)
    assert np.all(measured("90th percentiles", error_table(section, truth, 90)) <= 3 * limits)


def correlation(one, other):
    return float(np.corrcoef(np.ravel(one), np.ravel(other))[0, 1])


def ricker(time, frequency=25):
    phase = (np.pi * frequency * time) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def green(delay, axis, wavelet):
    """The wavelet from a line source, at each of these traveltimes."""
    count = 8 * axis.count
    omega = 2 * np.pi * np.fft.rfftfreq(count, axis.interval)
    spectrum = np.fft.rfft(wavelet(np.fft.fftfreq(count) * count * axis.interval))
    response = -0.25j * hankel2(0, np.outer(delay, np.maximum(omega, 1e-6)))
    return np.fft.irfft(spectrum * response, count)[:, : axis.count]


def chain(traces, given, **strategy):
    return ew.refine(traces, scans(traces, given)[1], strategy=ew.Strategy(**strategy))


def summed(*parts):
    """Events that cross, which one layered model cannot hold."""
    return parts[0].with_arrays(data=sum(part["data"] for part in parts))
