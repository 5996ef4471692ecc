"""Edit lists as people type them: a row for each shot, channel or group of them to kill.

    shot   channel
    12     7          # one trace
    14     3,40-42    # several of one shot
    20:22  *          # whole shots
    *      17         # a channel in every shot

Their cells hold lists and ranges, and so they are not read as tables of numbers are. Since a
misread row kills sound traces, whatever could mean two things is refused.
"""

import re

from eigenwave.conditioning.edit_lists import TraceEdit
from eigenwave.data.files import File
from eigenwave.data.functions import Range
from eigenwave.errors import InputError
from eigenwave.formats.cells import cells_of, numbered_lines, uncommented
from eigenwave.notes import log

_NAMES = {
    "shot": r"shot|ffid|fldr|(field)?record|file|source|sp|shotpoint",
    "channel": r"chan(nel)?|ch|tracf",
    "trace": r"trace",
}
_REMARKS = r"(remark|comment|note|reason|why|cause|description|problem)s?"
_ALL = ("*", "all", "any")
# Programs that hold all numbers as floats write 12.0 or 1.2e+01.
_WHOLE = r"\d{1,12}(?:\.0*)?|\d(?:\.\d+)?[eE]\+?[01]?\d"
_RANGE = re.compile(rf"({_WHOLE})(?:[-:]({_WHOLE})(?::({_WHOLE}))?)?")
_DELIMITERS = ("\t", ";", "|", ",")
_REMARK = "remark"
_LIST_ADVICE = 'write a list as "3,7", in quotes, and start a remark with #'
_CELL_ADVICE = "write whole numbers and ranges, as 3,7,40-42, or * for all"

Header = list[str | None]
"""What each column holds; None for one that is not used."""


def read_edits(file: File | str) -> list[TraceEdit]:
    """Read an edit list from the text file `file`, as one `TraceEdit` for each row.

    The columns are `shot` (the header word fldr), `channel` (tracf), and optionally `trace`, the
    number in the dataset from 1. Without a header they are shot and channel. A cell holds whole
    numbers and ranges, as in 3,7,40-42. A `*`, an empty cell or a missing column stands for all. A
    row that could mean two things raises `InputError`.
    """
    file = File.of(file)
    lines = [(number, _tidied(line)) for number, line in numbered_lines(file)]
    start, delimiter, header = _find_header(file, lines)
    edits = []
    for number, line in lines:
        # Rows without a letter or a digit are blank, or rule the table.
        if number <= start or not re.search(r"[\w*]", body := uncommented(line)):
            continue
        origin = f"{file}, line {number}"
        if header and _header(cells_of(body, delimiter)) == header:
            continue
        if header is None:
            cells = _without_header(origin, body)
        else:
            cells = _under_header(origin, cells_of(body, delimiter), header, delimiter)
        shots, channels, traces = (_ranges(origin, name, cells.get(name, "")) for name in _NAMES)
        if not (shots or channels or traces):
            raise InputError(f"{origin}: it names no shot or channel; give one, or start it with #")
        edits.append(TraceEdit(shots, channels, traces, origin))
    if edits and header is None:
        log.info("%s has no header, so its columns are read as shot, channel", file)
    return edits


def _tidied(line: str) -> str:
    """The line with each range as one word, so that "40 to 42" and "40 - 42" become 40-42."""
    line = re.sub(r"(?<=\d) *(?:[\u2010-\u2015]|\.\.+|to) *(?=\d)", "-", line)
    return re.sub(r"(?<=\d)(?: +([-:]) +|([-:]) +)(?=\d)", r"\1\2", line)


def _find_header(file: File, lines: list[tuple[int, str]]) -> tuple[int, str | None, Header | None]:
    """The header's line number, delimiter and columns, or (0, None, None) if there is none. Of the
    lines above the first row of data, it is the last that names the most columns."""
    found: tuple[int, str | None, Header | None] = (0, None, None)
    labels: list[str] = []
    for number, line in lines:
        body = uncommented(line.lstrip("# "))
        delimiter = next((mark for mark in _DELIMITERS if mark in body), None)
        if delimiter is None:
            body = re.sub(r"(?i) +(no\.?|nr\.?|number|point|id)(?= |$)", "", body)
            body = re.sub(r"(?i)\b(bad|dead) +", "", body)
        cells, commented = cells_of(body, delimiter), line.lstrip().startswith("#")
        header = _header(cells)
        # A title or a comment may well say "shot", so there every word must name a column.
        if header and (not commented or all(map(_is_known, cells))):
            if found[2] is None or sum(map(bool, header)) >= sum(map(bool, found[2])):
                found, labels = (number, delimiter, header), cells
        elif not commented and _is_row(body):
            break
    for label in labels:
        if not _is_known(label):
            _check_unused(f"{file}, line {found[0]}", label)
    names = [name for name in found[2] or () if name in _NAMES]
    if len(set(names)) < len(names):
        raise InputError(
            f"{file}, line {found[0]}: two columns hold the same thing; keep one for the shot and "
            "one for the channel, and write a range in one cell, as 40-42"
        )
    if names == ["shot", "trace"]:
        raise InputError(
            f"{file}, line {found[0]}: trace may mean the channel or the number in the dataset; "
            "call it channel, or for the latter add an empty column named channel"
        )
    return found


def _check_unused(origin: str, label: str) -> None:
    """Warn of an unknown column, or refuse it if its label suggests shots or channels. Ignoring a
    column of channels would kill whole shots."""
    hints = r"shot|ffid|record|chan|trac|station|receiver|geophone|first|last|from|^to$|end|start"
    if re.search(hints, label.lower()):
        raise InputError(
            f"{origin}: the column {label!r} is not understood; call the columns shot and "
            "channel, and write a range in one cell, as 40-42"
        )
    log.warning("%s: the column %r is not used", origin, label)


def _is_row(body: str) -> bool:
    """Whether a line starts as a row of data does, with a number, a range or `*`."""
    words = re.findall(r"[^\s,;|\"']+", body)
    return any(_RANGE.fullmatch(word) or word.lower() in _ALL for word in words[:1])


def _is_list(cell: str) -> bool:
    words = re.findall(r"[^\s,;\"']+", cell)
    return bool(words) and all(map(_RANGE.fullmatch, words))


def _bare_label(label: str) -> str:
    return re.sub(r"[\W_]+", "", label.lower())


def _column(label: str) -> str | None:
    """What a column of this label holds: a key of `_NAMES`, `_REMARK`, or None if unknown."""
    if re.fullmatch(_REMARKS, plain := _bare_label(label)):
        return _REMARK
    pattern = "(bad|dead|kill)?({})s?(no|nr|num|numbers?|id)?"
    return next(
        (n for n, names in _NAMES.items() if re.fullmatch(pattern.format(names), plain)), None
    )


def _is_known(label: str) -> bool:
    return bool(_column(label) or not _bare_label(label))


def _header(cells: list[str]) -> Header | None:
    """The columns that the cells name, or None if the cells are not a header."""
    header = [_column(cell) for cell in cells]
    numbers = any(_RANGE.fullmatch(word) for cell in cells for word in cell.split())
    return header if set(header) & set(_NAMES) and not numbers else None


def _under_header(
    origin: str, cells: list[str], header: Header, delimiter: str | None
) -> dict[str, str]:
    """A row's cells by column name. `origin` names the file and the line, for refusals."""
    if delimiter is None:
        cells = _words(" ".join(cells))
    elif len(header) > 1 and len(cells) == 1 and len(_words(cells[0])) > 1:
        raise InputError(f"{origin}: part its cells by {delimiter!r}, as the header does")
    last = max(place for place, name in enumerate(header) if name in _NAMES)
    # With spaces as the delimiter nothing shows which cell is missing, so the only short row that
    # is accepted is a lone shot.
    if delimiter is None and len(cells) <= last and (header[0] != "shot" or len(cells) > 1):
        raise InputError(f"{origin}: a cell is missing; write * for all")
    numbers = [place for place, cell in enumerate(cells) if _is_list(cell)]
    beyond = [place for place in numbers if place >= len(header)]
    # Surplus cells continue the list in the last column, but only if all of them are numbers or
    # ranges. Otherwise they may be part of a remark, as in "50 Hz".
    runs_on = delimiter == "," or (delimiter is None and len(header) > 1)
    if (
        beyond == list(range(last + 1, len(cells)))
        and runs_on
        and (header[last] != "shot" or not last)
    ):
        cells[last:] = [",".join(cells[last:])]
    elif last + 1 in beyond:
        raise InputError(f"{origin}: it has more cells than the header has names; {_LIST_ADVICE}")
    elif (
        last + 1 in numbers and delimiter in (",", None) and (beyond or header[last + 1] == _REMARK)
    ):
        raise InputError(
            f"{origin}: {cells[last + 1]} may belong to the cell before it; {_LIST_ADVICE}"
        )
    if not {"shot", "channel"} <= set(header):
        for place in numbers:
            if place < len(header) and header[place] is None:
                raise InputError(
                    f"{origin}: {cells[place]} is in no known column; call the columns shot and "
                    "channel"
                )
    return {name: cell for name, cell in zip(header, cells, strict=False) if name}


def _without_header(origin: str, body: str) -> dict[str, str]:
    """A row's cells by column name, if the file has no header: the shot, then its channels."""
    delimiter = next((mark for mark in _DELIMITERS[:-1] if mark in body.strip(" ")), None)
    if delimiter:
        cells = cells_of(body, delimiter)
    elif len(cells := _words(body)) == 1 or '"' in body:
        cells = cells_of(body, ",") if len(cells) == 1 else cells
    if len(cells) > 2:
        raise InputError(
            f"{origin}: it has {len(cells)} cells and no header names them; begin the file with "
            "the row 'shot channel', and start a remark with #"
        )
    return dict(zip(_NAMES, cells, strict=False))


def _words(body: str) -> list[str]:
    """Split a row at its spaces, except those beside the commas of a list."""
    return re.sub(r" *, *", ",", body).split()


def _ranges(origin: str, name: str, cell: str) -> tuple[Range, ...] | None:
    """The ranges that a cell of the column `name` lists, or None if it stands for all."""
    words = re.findall(r"[^\s,;\"']+", cell)
    if not words or (len(words) == 1 and words[0].lower() in _ALL):
        return None
    ranges = []
    for word in words:
        # 1,001 and 1.000 are refused, since each may be one number with grouped thousands.
        grouped = re.search(r"(?<!\d)[1-9]\d{0,2}([,' ]0\d\d|\.000)(?![\deE])", cell)
        if grouped or not (match := _RANGE.fullmatch(word)):
            raise InputError(
                f"{origin}: {cell!r} is no {name}; {_CELL_ADVICE}, and start a remark with #"
            )
        first, last, step = (float(part) if part else None for part in match.groups())
        assert first is not None
        if any(number % 1 for number in (first, last, step) if number):
            raise InputError(f"{origin}: {cell!r} is no {name}; {_CELL_ADVICE}")
        if (last is not None and last < first) or step == 0:
            raise InputError(
                f"{origin}: the range {word} does not rise; write it in full, as 120-125"
            )
        ranges.append(Range(first, first if last is None else last, step))
    return tuple(ranges)
