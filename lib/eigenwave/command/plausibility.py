"""Rules that catch a parameter in the wrong unit, by comparing it with the scale of the data.

A wrong unit is out by a factor of a thousand, or at least of fifty. So the factors in these rules
are round numbers, far from any useful value, and their exact sizes matter little. A value that can
give no useful result is refused, and one that is merely odd gets a warning. Every comparison is
with the data, so radar and ultrasound are judged as seismic lines are. docs/checks.md lists the
rules.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eigenwave.command.programs import Kind
from eigenwave.command.scale import DataScale
from eigenwave.data.speeds import FASTEST_SOUND, SLOWEST_SOUND

# A velocity this many times below v0 is refused. Real contrasts are smaller: stacking velocities
# reach about sixty times the velocity of the softest soil.
_MOST_CONTRAST = 200
# A v0 that differs from an earlier step's by more than this factor gets a warning. A velocity in
# ft/s is 3.3 times too high, while two estimates of v0 seldom differ twofold.
_V0_DISAGREEMENT = 2.5
# A time beyond this many record lengths is taken to be in milliseconds. Those are a thousand times
# too large, so even an early time lies further out than this.
_FAR_BEYOND = 20
# A length of at least this many metres is taken to mean "no limit", and gets no warning.
_UNLIMITED = 1e5
# An angle below this, which is just above π/2, is taken to be in radians. Nobody limits a search to
# so few degrees.
_RIGHT_ANGLE_IN_RADIANS = 1.6


@dataclass(frozen=True)
class Doubt:
    """An objection to a value. A `fatal` one refuses it, and any other is a warning."""

    text: str
    """What is wrong, as a clause."""
    fatal: bool = False


@dataclass(frozen=True)
class Given:
    """The numbers of a parameter's value."""

    numbers: Sequence[float]
    step: float | None = None
    is_range: bool = False
    speed: float | None = None
    """The velocity near the surface, if the command or its inputs tell it."""

    @property
    def low(self) -> float:
        return min(self.numbers)

    @property
    def high(self) -> float:
        return max(self.numbers)

    @property
    def size(self) -> float:
        return max(map(abs, self.numbers))


def _record(scale: DataScale) -> str:
    return "the record, {:g} to {:g} s".format(*scale.times)


def _line(scale: DataScale) -> str:
    return "the line, {:g} to {:g} m".format(*scale.ends)


def _velocity(given: Given, scale: DataScale) -> Doubt | None:
    # Radar is faster than sound, and a line may be measured in km, so a velocity beyond those of
    # sound is wrong only if the data contradict it too.
    travel = given.low * scale.longest_time
    # If both the line and the velocity are in km, a wave still crosses the spread and many traces.
    crosses = given.low >= SLOWEST_SOUND or 0 < max(scale.spread, 50 * scale.spacing) <= 2 * travel
    if not crosses or travel < scale.spacing / 10:
        hint = "give m/s, not km/s" if given.low < SLOWEST_SOUND else "give m/s"
        text = (
            f"at {given.low:g} m/s a wave would travel {travel:.3g} m in the whole record; {hint}"
        )
        return Doubt(text, fatal=True)
    if given.speed and given.low * _MOST_CONTRAST < given.speed:
        return Doubt(f"it is far below v0, which is {given.speed:g} m/s; give m/s", fatal=True)
    step = given.high * scale.axis.interval
    if given.high > FASTEST_SOUND and step > max(scale.spread, 10 * scale.spacing) > 0:
        return Doubt(f"at {given.high:g} m/s a wave would travel {step:.3g} m in one sample")
    return None


def _surface_velocity(given: Given, scale: DataScale) -> Doubt | None:
    doubt, stored = _velocity(Given(given.numbers), scale), scale.v0
    if doubt or not stored:
        return doubt
    factor = max(given.low / stored, stored / given.high)
    if factor > _V0_DISAGREEMENT:
        text = f"the input was made with v0={stored:g} m/s, from which it differs {factor:.3g}-fold"
        return Doubt(text, fatal=factor > _MOST_CONTRAST)
    return None


def _time(given: Given, scale: DataScale) -> Doubt | None:
    """A time or a range of times, at which the data are to be read."""
    first, last = scale.times
    if given.low > last + scale.axis.interval or given.high < first - scale.axis.interval:
        return Doubt(f"it holds no sample of {_record(scale)}; give seconds", fatal=True)
    if given.high > _FAR_BEYOND * scale.longest_time:
        return Doubt(f"it reaches far beyond {_record(scale)}; times are in seconds")
    return None


def _times_of_curve(given: Given, scale: DataScale) -> Doubt | None:
    """The times of time:value pairs, or of a mute.

    They are judged by their median, since a curve may start at zero, and may end with a huge time
    that means "to the end".
    """
    positive = [time for time in given.numbers if time > 0]
    if positive and sorted(positive)[(len(positive) - 1) // 2] > _FAR_BEYOND * scale.longest_time:
        text = f"its times lie far beyond {_record(scale)}; give seconds, not milliseconds"
        return Doubt(text, fatal=True)
    if given.low > scale.times[1]:
        return Doubt(f"its times all lie beyond {_record(scale)}; they are in seconds")
    if 0 < given.high < scale.axis.interval / 2 and scale.times[0] >= 0:
        return Doubt(f"its times all lie within one sample, of {scale.axis.interval:g} s")
    return None


def _delay(given: Given, scale: DataScale) -> Doubt | None:
    if given.size > _FAR_BEYOND * scale.duration:
        return Doubt(f"the traces are only {scale.duration:g} s long; it is in seconds")
    return None


def _short_duration(given: Given, scale: DataScale) -> Doubt | None:
    """A duration of a few periods, such as a semblance window or a taper."""
    if given.high > scale.duration:
        return Doubt(f"it is longer than the traces, {scale.duration:g} s; give seconds", True)
    # Two hundred samples are about twenty periods of ordinary data.
    if given.high > max(scale.duration / 8, 200 * scale.axis.interval):
        return Doubt(f"it is much of the traces' {scale.duration:g} s; it is in seconds")
    if 0 < given.high < scale.axis.interval / 10:
        return Doubt(f"it is far less than a sample, of {scale.axis.interval:g} s")
    return None


def _long_duration(given: Given, scale: DataScale) -> Doubt | None:
    """A duration that may be as long as the record, such as an AGC window."""
    if given.high > 4 * scale.duration:
        text = f"it is far longer than the traces, {scale.duration:g} s; give seconds"
        return Doubt(text, fatal=given.high > _FAR_BEYOND * scale.duration)
    return None


def _interval(given: Given, scale: DataScale) -> Doubt | None:
    if given.high > scale.duration / 2:
        return Doubt(f"the traces are only {scale.duration:g} s long; give seconds", fatal=True)
    if given.high > 50 * scale.axis.interval:
        return Doubt(f"the data are sampled every {scale.axis.interval:g} s; it is in seconds")
    return None


def _frequency(given: Given, scale: DataScale) -> Doubt | None:
    if 0 < given.high * scale.duration < 0.1:
        return Doubt(f"one cycle is far longer than the traces, {scale.duration:g} s; give Hz")
    return None


def _highest_frequency(given: Given, scale: DataScale) -> Doubt | None:
    if given.high * scale.duration < 1:
        return Doubt(f"one cycle is longer than the traces, {scale.duration:g} s; give Hz", True)
    if given.low * scale.axis.interval > 10:
        return Doubt(f"it is far above the Nyquist frequency, {0.5 / scale.axis.interval:g} Hz")
    return None


def _length(given: Given, scale: DataScale) -> Doubt | None:
    """A length that should span several traces, such as an aperture."""
    if 0 < given.high < scale.spacing / 2:
        return Doubt(f"the traces lie {scale.spacing:.3g} m apart; it is in metres")
    if 0 < 50 * scale.extent < given.low < _UNLIMITED:
        return Doubt(f"the whole line spans {scale.extent:.3g} m; it is in metres")
    return None


def _spacing(given: Given, scale: DataScale) -> Doubt | None:
    if given.high < scale.spacing / 20:
        return Doubt(f"the traces lie {scale.spacing:.3g} m apart; it is in metres")
    if given.low > max(scale.extent, 100 * scale.spacing) > 0:
        return Doubt(f"the whole line spans {scale.extent:.3g} m; it is in metres")
    return None


def _position(given: Given, scale: DataScale) -> Doubt | None:
    # Stations reach half a spread beyond the midpoints, and an aperture some way further.
    margin = scale.spread / 2 + 10 * scale.spacing
    if scale.extent and (given.low > scale.ends[1] + margin or given.high < scale.ends[0] - margin):
        return Doubt(f"it lies off {_line(scale)}; give metres along it", fatal=given.is_range)
    if 0 < given.high - given.low < min(scale.spacing, scale.extent / 100):
        return Doubt(f"it spans less than one trace of {_line(scale)}; give metres")
    return None


def _offset(given: Given, scale: DataScale) -> Doubt | None:
    if 0 < given.size < scale.spread / 200:
        return Doubt(f"the data's offsets reach {scale.spread:g} m; it is in metres")
    nearest = 0 if given.low < 0 < given.high else min(map(abs, given.numbers))
    if nearest > 2 * scale.spread + 10 * scale.spacing > 0 and scale.spread:
        return Doubt(f"the data's offsets reach only {scale.spread:g} m; it is in metres")
    return None


def _offsets_of_curve(given: Given, scale: DataScale) -> Doubt | None:
    if given.size > 200 * scale.spread > 0 and given.size < _UNLIMITED:
        return Doubt(f"the data's offsets reach only {scale.spread:g} m; give metres")
    return _offset(Given([0, given.size]), scale)


def _layout(given: Given, scale: DataScale) -> Doubt | None:
    """Positions that define a line, and so can be compared only with the time axis."""
    if given.step and given.high > given.low:
        dense = abs(given.step) < SLOWEST_SOUND * scale.axis.interval
        if dense or given.high - given.low < SLOWEST_SOUND * scale.duration / 20:
            return Doubt(
                f"that is very close for samples of {scale.axis.interval:g} s; give metres"
            )
    return None


def _depth(given: Given, scale: DataScale) -> Doubt | None:
    """The depth of a datum, which should lie near the stations."""
    top, bottom = scale.surface

    def away(depths: Sequence[float]) -> float:
        return max(max(top - z, z - bottom, 0) for z in depths)

    distance = away(given.numbers)
    where = f"it lies {distance:.4g} m from the stations, whose depths are {top:g} to {bottom:g} m"
    # This is the two-way time from the stations to that depth, as a fraction of the record.
    share = 2 * distance / given.speed / scale.longest_time if given.speed else 0
    if share > 1:
        return Doubt(f"{where}, further than the record is long; give a depth in metres", True)
    # A depth that would lie much nearer with its sign reversed is probably an elevation.
    if away([-z for z in given.numbers]) < distance / 4 and distance > max(
        bottom - top, scale.spacing
    ):
        return Doubt(f"{where}; a depth is minus the elevation")
    if share > 1 / 4 or (not given.speed and distance > scale.spread > 0):
        return Doubt(f"{where}; it is in metres")
    return None


def _elevation(given: Given, scale: DataScale) -> Doubt | None:
    return _depth(Given([-z for z in given.numbers], speed=given.speed), scale)


def _angle(given: Given, scale: DataScale) -> Doubt | None:
    if 0 < given.size < _RIGHT_ANGLE_IN_RADIANS:
        return Doubt("it is in degrees, not radians")
    return None


def _share(given: Given, scale: DataScale) -> Doubt | None:
    return Doubt("it is a share, so that 0.25 means 25%") if given.high > 3 else None


Rule = Callable[[Given, DataScale], Doubt | None]

RULES: dict[Kind, Rule] = {
    "velocity": _velocity,
    "surface velocity": _surface_velocity,
    "time": _time,
    "mute time": _times_of_curve,
    "delay": _delay,
    "short duration": _short_duration,
    "long duration": _long_duration,
    "interval": _interval,
    "frequency": _frequency,
    "highest frequency": _highest_frequency,
    "length": _length,
    "spacing": _spacing,
    "position": _position,
    "offset": _offset,
    "layout": _layout,
    "depth": _depth,
    "elevation": _elevation,
    "angle": _angle,
    "share": _share,
    "any": lambda given, scale: None,
}
AGAINST: dict[str, Rule] = {
    "time": _times_of_curve,
    "position": _position,
    "offset": _offsets_of_curve,
}
"""The rule for the first number of each pair, such as the time in time:value, by what it means."""
