"""Calls a program's function on its loaded inputs, and checks its parameters and its result.

Commands, flows and `run` all pass through here, so no program can forget these checks.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.backend_choice import on_gpu, using_device
from eigenwave.command.call import Call
from eigenwave.command.scale import DataScale
from eigenwave.command.units import check_units
from eigenwave.data.arrays import batches
from eigenwave.data.dataset import Seismic
from eigenwave.data.kinds import Image
from eigenwave.data.remembering import remembering
from eigenwave.errors import InputError
from eigenwave.notes import log

_call: ContextVar[Call | None] = ContextVar("call", default=None)


def invoke(call: Call, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """Return the main result. `keywords` holds the settings, side inputs and further outputs."""
    if call.program.takes_device:
        _check_device(call)
        keywords = {name: value for name, value in keywords.items() if name != "device"}
    # Measures of a dataset are cached only for our own programs, since a user's step may write to
    # its input's arrays.
    with using_device(call.device()), remembering() if call.program.is_ours else nullcontext():
        return _invoke(call, arguments, keywords)


def _check_device(call: Call) -> None:
    """A missing GPU is reported before any work is done. A cluster's workers look for their own."""
    asked, used = call.given.get("device"), call.device()
    if "cuda" in (asked, used) and not call.given.get("scheduler"):
        from eigenwave.backends.cuda.launching import opened_gpu

        name = opened_gpu().gpu.name
        if used == "cuda":
            log.info("device=cuda (%s)", name)
    if used == "cpu" and (asked == "cuda" or (not asked and on_gpu())):
        log.info("this program has no kernels for a GPU, and runs on the CPU")


def _invoke(call: Call, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    inputs = [*arguments, *keywords.values()]
    if scale := DataScale.of(inputs):
        check_units(call, keywords, scale)
    token = _call.set(call)
    try:
        result = call.program.function(*arguments, **keywords)
    finally:
        _call.reset(token)
    # A program that makes a line has no input to compare its parameters with, so its result is
    # used.
    if scale is None and (made := DataScale.of([result])):
        check_units(call, keywords, made)
    if isinstance(result, Seismic | Image) and not _has_signal(result):
        _report_silence(call, [each for each in inputs if isinstance(each, Seismic)])
    return result


def ignored(names: str, reason: str) -> None:
    """Warn of each of these parameters that was given a value other than its default.

    `names` are separated by spaces. `reason` completes the sentence "It has no effect", as "without
    guide=" does.
    """
    if call := _call.get():
        declared = call.program.parameters
        for name in names.split():
            if call.given.get(name, declared[name].default) != declared[name].default:
                log.warning("%s= has no effect %s", name, reason)


def input_paths(count: int) -> list[Path | None]:
    """Where each of the running program's `count` inputs came from. A pipe comes first, as None."""
    named = list(call.inputs) if (call := _call.get()) else []
    return [*[None] * (count - len(named)), *named]


def _has_signal(dataset: Seismic | Image) -> bool:
    """Whether any sample is finite and not zero.

    Lazy samples are computed as they are read, so three traces are tried before the whole dataset.
    """
    count = len(dataset.data)
    few = np.unique(np.linspace(0, count - 1, min(count, 3)).astype(int))
    parts = (dataset.data[rows] for rows in (few, *batches(dataset.data.shape)) if len(rows))
    return any(np.any(np.isfinite(part) & (part != 0)) for part in parts)


def _report_silence(call: Call, inputs: Sequence[Seismic]) -> None:
    """Refuse a result whose samples are all zero, or only warn if that may be intended.

    A file of zeros may be imported for its headers. A user's step, a difference, or a sum of
    opposite blows may rightly give zeros.
    """
    if call.program.name in ("import", "math", "sum") or not call.program.is_ours:
        log.warning("the result has no live sample: all are zero")
    elif inputs and not _has_signal(inputs[0]):
        log.warning("the result has no live sample, and neither has the input")
    else:
        raise InputError(
            "the result would have no live sample; check that the parameters fit the data, in "
            "metres, seconds and m/s, and compare them with what ew-info tells"
        )
