"""Ground whose velocity is linear in x and z, in which rays are circles and times have a
formula."""

from dataclasses import dataclass

import numpy as np

import eigenwave as ew
from lines import ricker

TIME = 0.004 * np.arange(401)


@dataclass(frozen=True)
class Gradient:
    v0: float = 1800.0
    down: float = 0.6
    along: float = 0.0

    def velocity(self, x, z):
        return self.v0 + self.along * x + self.down * z

    def time(self, x1, z1, x2, z2):
        size, distance = np.hypot(self.along, self.down), np.hypot(x2 - x1, z2 - z1)
        mean = np.sqrt(self.velocity(x1, z1) * self.velocity(x2, z2))
        return 2 * np.arcsinh(size * distance / (2 * mean)) / size if size else distance / mean

    def model(self, factor=1.0, top=0):
        x, z = np.arange(-1000, 4001, 20.0), np.arange(top, 1501, 20.0)
        return ew.Model({"velocity": factor * self.velocity(x[:, None], z), "x": x, "z": z})

    def arrivals(self, points, source, receiver):
        """The earliest, by way of any of the points, which is a reflection by Fermat's principle.
        All three are pairs of x and z."""
        stations = (np.column_stack(np.broadcast_arrays(*end)) for end in (source, receiver))
        legs = (self.time(*end.T[..., None], *points) for end in stations)
        return sum(legs).min(axis=1)

    def line(self, reflectors, midpoints, offsets, surface=np.zeros_like, time=TIME):
        """Ricker wavelets of unit size, at the arrivals from each reflector."""
        x, h = (a.ravel() for a in np.meshgrid(midpoints, np.divide(offsets, 2), indexing="ij"))
        ends = [(at, surface(at)) for at in (x - h, x + h)]
        data = sum(ricker(time - self.arrivals(each, *ends)[:, None]) for each in reflectors)
        traces = ew.Traces.along_x(data.astype(np.float32), time, x - h, x + h)
        return traces.with_arrays(source_z=ends[0][1], receiver_z=ends[1][1])


def reflector(depth, dip=0.0, x=1500.0):
    """Points of a plane through (x, depth), which deepens towards larger x by `dip` degrees."""
    along = np.arange(-500, 3500, 4.0)
    z = depth + (along - x) * np.tan(np.radians(dip))
    return along[z > 100], z[z > 100]


def peaks(samples, axis, near, reach):
    """The place and the size of each row's largest sample within `reach` of a place, refined by a
    parabola."""
    near = np.broadcast_to(near, len(samples))
    rows = np.arange(len(samples))
    k = np.where(np.abs(axis - near[:, None]) <= reach, samples, -np.inf).argmax(axis=1)
    before, top, after = (samples[rows, k + step] for step in (-1, 0, 1))
    shift = (before - after) / (2 * (before - 2 * top + after))
    return axis[k] + shift * (axis[1] - axis[0]), top - (before - after) * shift / 4
