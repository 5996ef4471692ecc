"""The records of a SEG-Y or SU file, each a trace's header and its samples, and how to get them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array, runs
from eigenwave.errors import InputError
from eigenwave.formats.segy.tapes import Tape, TapeFile
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TEXT_BYTES, Container, binary_header


@dataclass(frozen=True)
class FileLayout:
    """Where the traces of a file lie. Sizes and positions are in bytes."""

    container: Container
    endian: str
    start: int
    """The position of the first trace header."""
    header_bytes: int
    """The size of a trace header with its extensions."""
    sample_bytes: int
    samples: int
    traces: int = 0
    left_over: int = 0
    """The bytes that follow the last whole trace."""
    cut_short: bool = False
    """Whether those bytes are the start of another trace."""
    counts: tuple[int, ...] = ()
    """The samples in each trace, if they differ. `samples` is then the most."""
    tape: Tape = field(default_factory=Tape)
    checked: bool = False
    """Whether every header has been found in its place."""
    damage: str = ""
    """What is wrong with the file after its `traces` sound ones."""

    @property
    def record(self) -> int:
        return self.header_bytes + self.samples * self.sample_bytes

    @cached_property
    def edges(self) -> Array:
        """Where traces that differ in length start, and where the last one ends."""
        lengths = self.header_bytes + self.sample_bytes * np.array(self.counts)
        return np.asarray(self.start + np.cumsum([0, *lengths]))


def read_binary_header(file: TapeFile, endian: str) -> Any:
    content = file.read_at(TEXT_BYTES, FILE_HEADER_BYTES - TEXT_BYTES)
    return np.frombuffer(content, binary_header(endian))[0]


def is_revision_2(binary: Any | None) -> bool:
    """Whether a binary header is of revision 2. Some programs write the revision's two bytes as one
    little-endian number, which swaps them."""
    return binary is not None and (
        binary["revision"] == 2 or (binary["revision"] < 2 and binary["minor_revision"] == 2)
    )


def read_records(path: Path, layout: FileLayout, rows: Array) -> Array:
    """The bytes of the traces `rows`, on (trace, byte). Short traces are padded with zeros. Each
    call opens the file anew, so any thread may call it."""
    records = np.zeros((len(rows), layout.record), np.uint8)
    if layout.counts:
        starts, ends = layout.edges[rows], layout.edges[rows + 1]
        parts = [(at, r[: end - at]) for at, end, r in zip(starts, ends, records, strict=True)]
    else:
        parts = [(layout.start + row * layout.record, records[part]) for part, row in runs(rows)]
    with path.open("rb") as stream:
        file = TapeFile(stream, layout.tape)
        for start, part in parts:
            if file.read_into(start, part) < part.size:
                raise InputError(f"{path} became shorter while it was read; try again")
    return records
