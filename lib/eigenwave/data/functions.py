"""Values that users type: numbers, ranges, and functions of time or position."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.sizes import MOST_POSITIONS, check_count
from eigenwave.errors import InputError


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
    """To a few significant digits, for a default that someone may type again."""
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Range:
    """`first:last` or `first:last:step`, both ends included. One number is a range of itself."""

    first: float
    last: float
    step: float | None = None

    def __post_init__(self) -> None:
        if self.step is not None and (self.step == 0 or (self.last - self.first) * self.step < 0):
            raise InputError(f"a step of {self.step:g} does not lead from first to last in {self}")

    @classmethod
    def parse(cls, text: str) -> Self:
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
        if self.first == self.last:
            return np.array([self.first], float)
        if self.step is None:
            raise InputError(f"{name}={self} needs a step: write first:last:step")
        steps = (self.last - self.first) / self.step
        check_count(steps + 1, MOST_POSITIONS, "values", f"{name}={self}", "widen its step")
        return self.first + self.step * np.arange(math.floor(steps + 1e-6) + 1, dtype=float)

    def contains(self, values: Array) -> Array:
        """Which values lie in the range, and on its steps if it has any, up to rounding."""
        low, high = sorted((self.first, self.last))
        # Near zero, the rounding error is that of the larger values which the rest were made from.
        largest = float(np.max(np.abs(values[np.isfinite(values)]), initial=0))
        slack = 1e-9 * max(abs(low), abs(high), 1e-3 * largest)
        inside: Array = (values >= low - slack) & (values <= high + slack)
        if self.step is not None:
            steps = (values - self.first) / self.step
            inside &= np.abs(steps - np.rint(steps)) < 1e-3
        return inside


@dataclass(frozen=True)
class Curve:
    """A number, or pairs `at:value,at:value`: linear between the pairs and constant outside."""

    at: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if any(later <= earlier for earlier, later in pairwise(self.at)):
            raise InputError(f"the first numbers of the pairs {self} must increase")

    @classmethod
    def parse(cls, text: str) -> Self:
        if ":" not in text:
            return cls((0.0,), (parse_number(text),))
        pairs = [pair.split(":") for pair in text.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError("write a number, or pairs such as 0.5:800,3:4000")
        at, values = zip(*((parse_number(a), parse_number(v)) for a, v in pairs), strict=True)
        return cls(at, values)

    @classmethod
    def of(cls, value: "Curve | float | str") -> "Curve":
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
    """Curves in time at increasing positions: linear between them and constant outside."""

    x: tuple[float, ...]
    curves: tuple[Curve, ...]

    @classmethod
    def of(cls, value: "Surface | Curve | float | str") -> "Surface":
        return value if isinstance(value, Surface) else cls((0.0,), (Curve.of(value),))

    def __call__(self, x: Array, time: Array) -> Array:
        place = np.interp(x, self.x, np.arange(len(self.x)))
        left, share = place.astype(int), place[:, None] % 1
        used, which = np.unique([left, np.minimum(left + 1, len(self.x) - 1)], return_inverse=True)
        before, after = np.array([self.curves[i](time) for i in used])[which.reshape(2, -1)]
        return np.asarray(before + share * (after - before))


Varying = Curve | float | str
"""What a method takes for a parameter that may vary: a curve, or what `Curve.parse` reads."""
