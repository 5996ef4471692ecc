"""Values that users type: numbers, ranges, and functions of time or position."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.sizes import MOST_POSITIONS, check_count
from eigenwave.errors import InputError

# A range still includes `last` if rounding leaves it short of a step by this share of one.
_SHORT_OF_A_STEP = 1e-6
# A value counts as lying on a range's steps if it is within this share of a step from one.
_NEAR_A_STEP = 1e-3


def parse_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text!r} is not a number; write one such as 1500 or 0.25")
    return value


def format_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def rounded(value: float, digits: int = 3) -> float:
    """Round to a few significant digits, for a default that someone may type again."""
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Range:
    """The numbers from `first` to `last`, both included, and optionally a `step` between them.

    It is written `first:last` or `first:last:step`. A single number is a range that holds only
    itself.
    """

    first: float
    last: float
    step: float | None = None

    def __post_init__(self) -> None:
        if self.step is not None and (self.step == 0 or (self.last - self.first) * self.step < 0):
            raise InputError(f"a step of {self.step:g} does not lead from first to last in {self}")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `first:last`, `first:last:step` or one number."""
        numbers = [parse_number(part) for part in text.split(":")]
        if len(numbers) > 3:
            raise InputError("a range is first:last or first:last:step")
        return cls(*numbers) if len(numbers) > 1 else cls(numbers[0], numbers[0])

    def __str__(self) -> str:
        if self.first == self.last and self.step is None:
            return format_number(self.first)
        ends = (self.first, self.last) if self.step is None else (self.first, self.last, self.step)
        return ":".join(map(format_number, ends))

    def values(self, name: str = "range") -> Array:
        """The numbers from `first` to `last` in steps. Errors call the range `name`."""
        if self.first == self.last:
            return np.array([self.first], float)
        if self.step is None:
            raise InputError(f"{name}={self} needs a step: write first:last:step")
        steps = (self.last - self.first) / self.step
        check_count(steps + 1, MOST_POSITIONS, "values", f"{name}={self}", "widen its step")
        return self.first + self.step * np.arange(
            math.floor(steps + _SHORT_OF_A_STEP) + 1, dtype=float
        )

    def contains(self, values: Array) -> Array:
        """Which values lie in the range, and on its steps if it has any, up to rounding."""
        low, high = sorted((self.first, self.last))
        # The slack allows for rounding. A value near zero carries the rounding error of the larger
        # values that it was computed from, so the slack has a floor that scales with those.
        largest = float(np.max(np.abs(values[np.isfinite(values)]), initial=0))
        slack = 1e-9 * max(abs(low), abs(high), 1e-3 * largest)
        inside: Array = (values >= low - slack) & (values <= high + slack)
        if self.step is not None:
            steps = (values - self.first) / self.step
            inside &= np.abs(steps - np.rint(steps)) < _NEAR_A_STEP
        return inside


@dataclass(frozen=True)
class Curve:
    """A function of one variable, such as a velocity against time.

    It takes `values` at the increasing points `at`, is linear between them, and is constant
    outside. Call it with an array to evaluate it. It is written as a number, or as pairs
    `at:value,at:value`.
    """

    at: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if any(later <= earlier for earlier, later in pairwise(self.at)):
            raise InputError(f"the first numbers of the pairs {self} must increase")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read one number, which is a constant curve, or pairs such as `0.5:800,3:4000`."""
        if ":" not in text:
            return cls((0.0,), (parse_number(text),))
        pairs = [pair.split(":") for pair in text.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("write a number, or pairs such as 0.5:800,3:4000")
        at, values = zip(*((parse_number(a), parse_number(v)) for a, v in pairs), strict=True)
        return cls(at, values)

    @classmethod
    def of(cls, value: "Curve | float | str") -> "Curve":
        """A curve from a number or from text. A curve is returned as it is."""
        return value if isinstance(value, Curve) else cls.parse(str(value))

    def __str__(self) -> str:
        if len(self.at) == 1:
            return format_number(self.values[0])
        pairs = zip(self.at, self.values, strict=True)
        return ",".join(f"{format_number(a)}:{format_number(v)}" for a, v in pairs)

    def __call__(self, at: Array) -> Array:
        return np.asarray(np.interp(at, self.at, self.values))


@dataclass(frozen=True)
class Surface:
    """A function of position and time, such as a velocity field.

    `curves` holds one `Curve` in time for each of the increasing positions `x`, in metres. The
    function is linear between the positions, and constant outside them.
    """

    x: tuple[float, ...]
    curves: tuple[Curve, ...]

    @classmethod
    def of(cls, value: "Surface | Curve | float | str") -> "Surface":
        """A surface that is the same curve or number everywhere. A surface is returned as it is."""
        return value if isinstance(value, Surface) else cls((0.0,), (Curve.of(value),))

    def __call__(self, x: Array, time: Array) -> Array:
        """The values on (x, time)."""
        place = np.interp(x, self.x, np.arange(len(self.x)))
        left, share = place.astype(int), place[:, None] % 1
        used, which = np.unique([left, np.minimum(left + 1, len(self.x) - 1)], return_inverse=True)
        before, after = np.array([self.curves[i](time) for i in used])[which.reshape(2, -1)]
        return np.asarray(before + share * (after - before))


Varying = Curve | float | str
"""What a method takes for a parameter that may vary: a curve, or what `Curve.parse` reads."""
