"""What a tape leaves on a file that was copied from it: a label, and bytes swapped in pairs."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from eigenwave.data.arrays import Array

LABEL_BYTES = 128
TEXT_CODECS = ("latin-1", "cp037")
"""Python's codecs for ASCII and EBCDIC text. Both decode any bytes without an error."""


@dataclass(frozen=True)
class Tape:
    """The label and the swapped bytes of one file. Byte positions count from the label's end."""

    label: int = 0
    """The length of the label in bytes, or zero if there is none."""
    swapped_from: int | None = None
    """The position from which bytes are swapped in pairs, if they are. A text header before that
    position is not swapped."""

    @classmethod
    def of(cls, path: Path) -> Self:
        """Look for a label, which states a revision such as SY2.0 after a sequence number. Swapped
        pairs are found later, by `layout.find_layout`."""
        with path.open("rb") as file:
            revision = file.read(9)[4:]
        texts = (revision.decode(code) for code in TEXT_CODECS)
        labelled = any(re.fullmatch(r"SY\d\.\d", text) for text in texts)
        return cls(LABEL_BYTES if labelled else 0)


@dataclass(frozen=True)
class TapeFile:
    """An open file as it would be without its label, and with its pairs swapped back."""

    file: BinaryIO
    tape: Tape

    @property
    def size(self) -> int:
        return max(self.file.seek(0, 2) - self.tape.label, 0)

    def read_at(self, start: int, count: int) -> bytes:
        if self.tape.swapped_from is None:
            self.file.seek(self.tape.label + start)
            return self.file.read(count)
        odd = start % 2
        content = np.empty(count + odd + (count + odd) % 2, np.uint8)
        return content[: self.read_into(start - odd, content)][odd : odd + count].tobytes()

    def read_into(self, start: int, target: Array) -> int:
        """Fill `target` from the position `start`, and return the number of bytes read. If pairs
        are swapped, `start` must be even."""
        flat = target.reshape(-1)
        self.file.seek(self.tape.label + start)
        count: int = self.file.readinto(flat.data)  # type: ignore[attr-defined]
        if self.tape.swapped_from is not None:
            pairs = flat[max(self.tape.swapped_from - start, 0) : count - count % 2]
            pairs.view(np.uint16).byteswap(inplace=True)
        return count


def is_text(content: bytes) -> bool:
    """Whether `content` is ASCII or EBCDIC text, apart from a few odd characters. Some programs pad
    their text with zero bytes, but many zeros in the first card mean binary data."""
    content = content.rstrip(b"\0")
    texts = (re.sub(r"[\s\0]", " ", content.decode(code)) for code in TEXT_CODECS)
    plain = max(len(re.sub(r"[^ -~]", "", text)) for text in texts)
    return bool(content) and plain >= 0.97 * len(content) and content[:80].count(0) < 20
