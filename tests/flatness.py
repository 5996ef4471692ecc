"""How flat image gathers are."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

RATIOS = np.linspace(0.8, 1.2, 81)


def velocity_errors(image, wavelength, depths, columns):
    """For each strong event in the gathers: the share by which the velocity above it is too high.

    Migration with γ times the right velocity puts a level reflector at z² = z0² + (γ² − 1) h² for
    the half-offset h. Each event takes the γ along which its gather stacks best. Events are those
    of any γ, so that one which is far from flat counts too.
    """
    z, half, found = image.z, image["offset"] / 2, []
    window = round(wavelength / (z[1] - z[0]))
    for column in columns:
        gather = image.row("gathers", np.arange(column - 1, column + 2)).sum(axis=0)
        power = np.zeros((len(RATIOS), len(z)))
        for row, ratio in zip(power, RATIOS, strict=True):
            at = np.sqrt(np.maximum(z**2 + (ratio**2 - 1) * half[:, None] ** 2, 0))
            row[:] = sum(
                np.interp(*pair, trace)
                for *pair, trace in zip(at, [z] * len(at), gather, strict=True)
            )
        power = uniform_filter1d(power**2, window, axis=1)
        best = power.max(axis=0) * (z > depths[0]) * (z < depths[1])
        peaks = (best == maximum_filter1d(best, 3 * window)) & (
            best > 0.3 * maximum_filter1d(best, 12 * window)
        )
        found += list(RATIOS[power[:, peaks & (best > 0)].argmax(axis=0)] - 1)
    return np.array(found)
