"""Records of 80 columns, as in SPS and P1/90. Fields may touch, so they are read by column."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.files import File
from eigenwave.errors import InputError
from eigenwave.formats.text import read_text

Span = tuple[int, int]
"""The first and last column of a field, counted from one as in the standards."""

WIDTH = 80
# A shorter record is refused as cut short. Neither standard can place a point in so few columns.
_SHORTEST = 20
_SPACE = ord(" ")
_NUMBER = re.compile(rb" *[-+]?(\d+\.?\d*|\.\d+) *")
# These two tables are indexed by a character's code.
_IS_NUMERIC_CODE = np.isin(np.arange(256), list(b" +-.0123456789"))
# Stars count as blank, since Fortran fills a field with them if the number does not fit.
_IS_BLANK_CODE = np.isin(np.arange(256), list(b" *"))


@dataclass(frozen=True)
class Cards:
    """The data records of one file, as card images."""

    file: File
    columns: Array
    """The character codes, on (record, column)."""
    lines: Array
    """Each record's line in the file."""
    lengths: Array
    """Each record's length before it was padded with spaces."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def kinds(self) -> Array:
        """The letter in each record's first column."""
        return self.text((1, 1))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(self.file, self.columns[rows], self.lines[rows], self.lengths[rows])

    def of_kind(self, letter: str) -> Self:
        return self.take(self.columns[:, 0] == ord(letter))

    def refuse(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}: {problem}")

    def raw(self, span: Span) -> Array:
        part = np.ascontiguousarray(self.columns[:, span[0] - 1 : span[1]])
        return part.view(f"S{part.shape[1]}")[:, 0]

    def text(self, span: Span) -> Array:
        return np.asarray(np.char.strip(self.raw(span).astype(str)))

    def are_numbers(self, span: Span) -> Array:
        return np.array([bool(_NUMBER.fullmatch(field)) for field in self.raw(span)], bool)

    def numbers(self, span: Span, name: str, needed: bool = False) -> Array:
        """One field of every record, as floats. A field that is blank or starred gives NaN, or is
        refused if it is `needed`. `name` is what messages call the field."""
        codes = self.columns[:, span[0] - 1 : span[1]]
        blank = _IS_BLANK_CODE[codes].all(axis=1)
        where = f"columns {span[0]} to {span[1]}"
        if needed and blank.any():
            raise self.refuse(int(blank.argmax()), f"it has no {name} in {where}; give one")
        # A record that ends inside a number has lost digits, provided that at least half of the
        # numbers reach the field's last column. Otherwise the file just does not right-align them.
        cut = ~blank & (self.lengths < span[1])
        if cut.any() and 2 * np.count_nonzero(codes[:, -1] != _SPACE) >= np.count_nonzero(~blank):
            raise self.refuse(int(cut.argmax()), f"it is cut short in its {name}; mend it")
        try:
            if _IS_NUMERIC_CODE[codes[~blank]].all():
                return np.asarray(np.where(blank, b"nan", self.raw(span)).astype(float))
        except ValueError:
            pass
        row = int(np.argmax(~blank & ~self.are_numbers(span)))
        raise self.refuse(
            row,
            f"{where} should hold the {name}, but have {self.text(span)[row].item()!r}; put each "
            "field in its columns",
        )


def read_cards(file: File, standard: str, kinds: str, remarks: str = "") -> tuple[list[str], Cards]:
    """The header records, and those of the given `kinds`. Records that start with one of the
    letters `remarks` are passed over."""
    text = read_text(file, ebcdic=True)
    # A copy of a tape has no line ends.
    from_tape = "\n" not in text.rstrip("\n") and len(text.rstrip()) > 2 * WIDTH
    lines = re.findall(f".{{1,{WIDTH}}}", text) if from_tape else text.split("\n")
    headers, records, numbers = [], [], []
    for number, line in enumerate(lines, start=1):
        if line.startswith("H"):
            headers.append(line.rstrip())
        elif line.startswith((*remarks, "#", "EOF")) or not line.strip():
            continue
        elif line[0] in kinds and len(line) >= _SHORTEST:
            records.append(line[:WIDTH])
            numbers.append(number)
        elif line[0] in kinds:
            raise InputError(f"{file}, line {number}: the record is cut short; mend it")
        else:
            raise InputError(
                f"{file}, line {number}: {line[:30].strip()!r} is no record of {standard}, which "
                f"start with one of {', '.join('H' + kinds)}; check the file, or start the line "
                "with #"
            )
    if not records:
        raise InputError(f"{file} has no records of {standard} beside headers; check the file")
    codes = "".join(record.ljust(WIDTH) for record in records).encode("ascii", "replace")
    columns = np.frombuffer(codes, np.uint8).reshape(-1, WIDTH)
    cards = Cards(file, columns, np.array(numbers), np.array([len(record) for record in records]))
    if numbers[-1] == len(lines):
        _check_ending(cards)
    return headers, cards


def _check_ending(cards: Cards) -> None:
    """Refuse a last record that seems cut short. It has no line end, so it is accepted only if it
    is as long as the longest other record of its kind, or exactly as long as any of them."""
    alike = cards.columns[:-1, 0] == cards.columns[-1, 0]
    written = WIDTH - np.argmax(cards.columns[:-1][alike, ::-1] != _SPACE, axis=1)
    if len(written) and cards.lengths[-1] < written.max() and cards.lengths[-1] not in written:
        raise cards.refuse(-1, "the file is cut short in this record; get the whole file")


def header_values(headers: Iterable[str], width: int) -> dict[str, str]:
    """The text of each header record from column 33 on, by its code. A code is the `width`
    characters after the H, with zeros for blanks. Records that are empty or N/A are left out, and
    the first of each code is kept."""
    values: dict[str, str] = {}
    for line in headers:
        value = line[32:].strip().rstrip(";").strip()
        if re.sub(r"N/A|[\s,;]", "", value.upper()):
            values.setdefault(line[1 : 1 + width].replace(" ", "0").ljust(width, "0"), value)
    return values
