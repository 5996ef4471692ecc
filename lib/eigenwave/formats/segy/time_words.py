"""The trace header words that hold times, for export."""

from collections.abc import Mapping

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.dataset import TimeAxis
from eigenwave.errors import InputError
from eigenwave.formats.segy.timing import su_float
from eigenwave.formats.segy.words import Container
from eigenwave.geometry.scalars import scale_of, scaled, time_scalars
from eigenwave.notes import log

# With `delrt`, these fill bytes 95 to 114, all of which SEG-Y's time scalar governs.
_MILLISECONDS = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "muts", "mute")
_LARGEST = np.iinfo(np.int16).max
# A delay word is exact if it is rounded by less than `_EXACT` of its own unit. Failing that, it is
# good enough if it errs by less than the share `_NEAR` of a sample.
_EXACT, _NEAR = 1e-4, 0.01


def interval_word(axis: TimeAxis) -> int:
    """The sample interval in whole microseconds, or zero if the word dt cannot hold it. Readers
    take a word of 32768 or more for a negative number, unless it is a multiple of 50."""
    word = round(axis.interval * 1e6)
    return word if word < 2**15 or (word < 2**16 and word % 50 == 0) else 0


def is_exact(axis: TimeAxis) -> bool:
    """Whether the word dt holds the sample interval to one part in a million."""
    return abs(interval_word(axis) - axis.interval * 1e6) < axis.interval


def time_words(
    words: Mapping[str, Array], axis: TimeAxis, container: Container
) -> dict[str, Array | float]:
    """The words of the time axis, and the imported times rescaled to share one scalar with its
    delay. SU has no time scalar."""
    if container == "su" and axis.count >= 2**16:
        raise InputError(f"SU holds at most 65535 samples, not {axis.count}; export SEG-Y")
    meant = time_scalars(words.get("sctrh"), len(words["trid"]))
    times = {
        name: scaled(words[name].astype(float), meant) for name in _MILLISECONDS if name in words
    }
    scalars = (
        (1,) if container == "su" else (*np.unique(meant), 1, -10, -100, -1000, -10000, 10, 100)
    )
    scalar = _best_scalar(axis, times, [int(each) or 1 for each in scalars])
    step = float(scale_of(np.array(scalar)))
    found: dict[str, Array | float] = {"delrt": round(axis.origin * 1000 / step)}
    for name, values in times.items():
        if np.abs(values / step).max() > _LARGEST + 1:
            log.warning(
                "beside a delay of %g s, the word %s cannot hold %g ms, and is cut off",
                *(axis.origin, name, np.abs(values).max()),
            )
        found[name] = np.rint(values / step).clip(-_LARGEST - 1, _LARGEST)
    # A blank or junk scalar was read as one, and is left as it is if that is still right.
    if np.any(scale_of(meant) != step):
        found["sctrh"] = scalar
    found |= {"ns": axis.count if axis.count < 2**16 else 0, "dt": interval_word(axis)}
    # SU's own words for the axis are renewed if they were in use, since processing may move it.
    every = np.ones(len(meant), bool)
    own = {"d1": axis.interval, "f1": axis.origin}
    found |= {name: value for name, value in own.items() if su_float(words, name, every)}
    if container == "su" and abs(round(1000 * axis.origin) - 1000 * axis.origin) > _EXACT:
        log.warning(
            "delrt is rounded to %d; SU's programs go by that, and not by f1", found["delrt"]
        )
        found["f1"] = axis.origin
    return found if is_exact(axis) else found | {"d1": axis.interval}


def _best_scalar(axis: TimeAxis, times: Mapping[str, Array], scalars: list[int]) -> int:
    """The time scalar that holds the delay, exactly if any of `scalars` can, and that rounds or
    clips the other `times` least."""
    others = np.unique(np.concatenate([[0], *times.values()]))

    def harm(scalar: int) -> float:
        step = scale_of(np.array(scalar))
        held = np.rint(others / step).clip(-_LARGEST - 1, _LARGEST) * step
        return round(float(np.abs(held - others).max()), 6)

    steps = {scalar: float(scale_of(np.array(scalar))) for scalar in scalars}
    words = {scalar: 1000 * axis.origin / step for scalar, step in steps.items()}
    errors = {s: abs(word - round(word)) for s, word in words.items() if abs(word) < _LARGEST + 0.5}
    if exact := [scalar for scalar, error in errors.items() if error < _EXACT]:
        return min(exact, key=harm)
    near = [s for s, error in errors.items() if error * steps[s] < _NEAR * 1000 * axis.interval]
    # With no choice of scalar the file is SU, whose word f1 can hold the rest.
    if not near and len(scalars) == 1:
        near = list(errors)
    if not near:
        raise InputError(
            f"the first sample, at {axis.origin * 1000:g} ms or units of depth, fits no delay "
            "word; window the data so that they start on a round number"
        )
    return min(near, key=lambda scalar: (harm(scalar), steps[scalar]))
