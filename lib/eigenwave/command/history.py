"""The record of how a dataset was made.

It holds no time, host or folder, so that repeating a command gives the same bytes.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import eigenwave
from eigenwave.command.call import Call
from eigenwave.command.input_digests import begun_digest, digest_of
from eigenwave.command.values import canonical
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File, Original, sha256
from eigenwave.data.staging import scratch_file
from eigenwave.runtime.background import in_background
from eigenwave.runtime.saving import write

StepRecord = Mapping[str, Any]


@dataclass
class Source:
    """One input of a step. `parameter` names a side input, and is None for a positional one."""

    parameter: str | None
    value: Dataset | File
    file: File | None = None
    """None for a dataset that was given in memory."""
    original: Original | None = None
    _early: Future[str] | None = field(default=None, init=False, repr=False)

    @property
    def history(self) -> tuple[StepRecord, ...]:
        own = self.value.history if isinstance(self.value, Dataset) else ()
        return (*own, *self.file.history) if self.file else own

    @cached_property
    def digest(self) -> str:
        return self._early.result() if self._early else self._read_digest()

    def _read_digest(self) -> str:
        if self.file:
            return digest_of(self.file)
        # A dataset in memory has the digest that its file would have, as if it came down a pipe.
        assert isinstance(self.value, Dataset)
        with scratch_file(None) as path:
            write(self.value, path)
            return sha256(path)

    def start_digest(self) -> None:
        """Start hashing the input in the background. The history needs it only at the end."""
        self._early = begun_digest(self.original) or in_background(self._read_digest)

    def check(self) -> None:
        """Raise an error if the file has changed since it was opened."""
        if self.original:
            self.original.check()

    def _is_dated(self) -> bool:
        """Whether this is RSF from an earlier step of a flow, whose digest is not recorded.

        Madagascar writes the time and the user into its output, so the digest would never repeat.
        The step that made the file is still identified by its inputs, arguments and executable.
        """
        if not (self.file and self.file.history):
            return False
        from eigenwave.formats.rsf import is_rsf

        return is_rsf(self.file.path)

    def record(self) -> dict[str, Any]:
        """This input's entry in the history of the step that reads it."""
        maker = self.history[-1] if self.history else {}
        edited = bool(maker) and isinstance(self.value, Dataset) and not self.value.as_recorded
        return {
            "parameter": self.parameter,
            "name": self.file.path.name if self.file and not self.file.piped else None,
            "sha256": None if self._is_dated() else self.digest,
            "step": maker.get("id"),
            "output": maker.get("output"),
        } | ({"edited": True} if edited else {})


def record_step(call: Call, sources: Sequence[Source], chosen: Mapping[str, str]) -> StepRecord:
    """The history's entry for a call. `chosen` holds the defaults that were taken from the data."""
    step = {
        "program": call.program.name,
        "version": eigenwave.__version__,
        "parameters": {name: _plain(value) for name, value in call.settings().items()},
        "chosen": dict(sorted(chosen.items())),
        "inputs": [source.record() for source in sources],
    }
    return {"id": hashlib.sha256(json.dumps(step).encode()).hexdigest()[:12], **step}


def with_history(
    results: Mapping[str, Any], call: Call, sources: Sequence[Source], chosen: Mapping[str, str]
) -> dict[str, Any]:
    """Each dataset among the outputs gets its inputs' history, and then this step."""
    datasets = {name: result for name, result in results.items() if isinstance(result, Dataset)}
    step = record_step(call, sources, chosen) if datasets else {}
    return dict(results) | {
        name: dataset.with_history(_extended(sources, step, name))
        for name, dataset in datasets.items()
    }


def history_after(
    call: Call, sources: Sequence[Source], chosen: Mapping[str, str]
) -> tuple[StepRecord, ...]:
    """The history of a main output that is not a dataset. A flow passes it on beside the file."""
    return _extended(sources, record_step(call, sources, chosen), "out")


def exported_in_feet(file: File) -> bool:
    """Whether an earlier step of a flow's chain exported this file with its headers in feet."""
    ends = [step for step in file.history if step.get("program") in ("export", "import")]
    return (
        bool(ends) and ends[-1]["program"] == "export" and ends[-1]["chosen"].get("units") == "feet"
    )


def _extended(sources: Sequence[Source], step: StepRecord, output: str) -> tuple[StepRecord, ...]:
    """The inputs' histories, with no step repeated, followed by the step that made this output."""
    earlier = {json.dumps(s, sort_keys=True): s for source in sources for s in source.history}
    return (*earlier.values(), {**step, "output": output})


def _plain(value: Any) -> Any:
    """A parameter's value as JSON stores it. Whole floats become integers, if they are exact."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value if isinstance(value, bool | int | float) else canonical(value)
