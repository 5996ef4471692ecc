"""The time axis of a SEG-Y or SU file."""

from typing import Any

import numpy as np

from eigenwave.conditioning.scalars import SCALARS, scaled
from eigenwave.data.arrays import Array
from eigenwave.errors import InputError
from eigenwave.execution.notes import log


def sample_interval(headers: dict[str, Array], binary: Any | None) -> float:
    """In seconds. The words are unsigned, but a huge one that is not round is a negative number."""

    def usable(word: int) -> bool:
        return word > 0 and (word < 2**15 or word % 50 == 0)

    if binary is not None and binary["revision"] == 2 and 0 < binary["long_interval"] < 1e9:
        return float(binary["long_interval"]) / 1e6
    words, counts = np.unique(headers["dt"], return_counts=True)
    stated = {int(word): count for word, count in zip(words, counts, strict=True) if usable(word)}
    in_binary = int(binary["interval"]) if binary is not None and usable(binary["interval"]) else 0
    if len(stated) > 1 and max(stated.values()) < 0.9 * sum(stated.values()):
        listed = ", ".join(map(str, list(stated)[:4]))
        raise InputError(f"its traces have different sample intervals ({listed} µs); give dt=")
    in_traces = max(stated, key=stated.__getitem__, default=0)
    if in_traces and in_binary and in_traces != in_binary:
        raise InputError(
            f"its sample interval is {in_binary} µs in the binary header but {in_traces} µs in the "
            f"trace headers; give dt={in_binary / 1e6:g} or dt={in_traces / 1e6:g}"
        )
    if interval := in_traces or in_binary:
        if len(words) > 1 or not in_traces or (binary is not None and not in_binary):
            log.warning("some headers lack the sample interval; the others say %d µs", interval)
        return interval / 1e6
    if "d1" in headers and 1e-12 < headers["d1"][0] < 1e3:
        return float(f"{headers['d1'][0]:.7g}")
    raise InputError("its headers state no usable sample interval; give dt=, in seconds")


def delays(headers: dict[str, Array], live: Array) -> Array:
    """The time of each trace's first sample. Those of dead traces are not believed."""
    scalar = headers.get("sctrh", np.zeros(len(live), int))
    if np.any(junk := ~np.isin(scalar, SCALARS) & (headers["delrt"] != 0)):
        log.warning("the time scalar %d is not a power of ten, and is ignored", scalar[junk][0])
    delay = scaled(headers["delrt"], np.where(junk, 1, scalar)) / 1000
    return np.where(live, delay, delay[live].min()) if live.any() else np.full(len(live), delay[0])
