"""Madagascar's RSF: a text header of key=value words, and samples after it or in another file.

The header is only ever read as text. Nothing in it is run or expanded.
"""

import base64
import contextlib
import math
import os
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eigenwave.conditioning.mutes import finite
from eigenwave.data.arrays import Array, Rows, batches, runs
from eigenwave.data.files import Original
from eigenwave.data.functions import format_number
from eigenwave.errors import InputError
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TRACE_HEADER_BYTES, trace_header
from eigenwave.notes import log

_END_OF_HEADER = b"\x0c\x0c\x04"
# These limits, far beyond any 2-D line, keep a damaged header from filling the memory. The first is
# in bytes, and is large because the header may hold every trace's header words. The last applies
# only to a file that is cut short.
_LONGEST_HEADER = 200_000_000
_MOST_SAMPLES = 10_000_000
_MOST_TRACES = 20_000_000
_WORD = re.compile(r"""(?:^|(?<=\s))(\w+)=("[^"\n]*"|'[^'\n]*'|\S*)""")
_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "char": "i1", "uchar": "u1"}
_TYPES |= {"long": "i8", "byte": "u1"}
_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}
_WORDS_MARK = "# SEG-Y trace headers, zlib and base64:"


@dataclass(frozen=True)
class Axis:
    count: int
    origin: float = 0.0
    step: float | None = None
    label: str = ""
    unit: str = ""

    def values(self) -> Array:
        return self.at(np.arange(self.count))

    def at(self, index: Array) -> Array:
        return np.asarray(self.origin + (self.step or 1.0) * index, float)


@dataclass(frozen=True)
class Cube:
    axes: tuple[Axis, ...]
    """The fastest axis comes first. There are at least two."""
    rows: Array | Rows
    """The samples on (trace, first axis), with all further axes flattened into traces."""
    keys: Mapping[str, str]
    headers: dict[str, Array] | None = None
    """The traces' header words, if we wrote the file and no program has changed it since."""

    def next_axis(self) -> Axis:
        """The axis after the last of `axes`. It has one sample, but may give a label and an
        origin."""
        return _axis(self.keys, len(self.axes) + 1)


def is_rsf(path: Path) -> bool:
    with path.open("rb") as file:
        text = file.read(1 << 16).partition(_END_OF_HEADER)[0]
    has_keys = bool(re.search(rb"(^|\s)(n1|in|data_format)=", text))
    # SEG-Y's text header may spell such keys too, but its binary header holds zeros.
    return b"\0" not in text[:FILE_HEADER_BYTES] and has_keys


def holds_its_samples(path: Path) -> bool:
    """Whether a file is RSF with the samples after the header, as Madagascar pipes it."""
    with contextlib.suppress(InputError):
        return is_rsf(path) and _header(path)[1] is not None
    return False


def read_cube(
    path: Path, endian: str | None = None, raw: bool = False, partial: bool = False
) -> Cube:
    """Read an RSF file. Binary samples stay in their file until they are indexed.

    With `raw`, they are not converted to float32, which would round large integers. With `partial`,
    a file that is cut short gives fewer rows than its axes promise.
    """
    text, start = _header(path)
    text, _, packed = text.rpartition(_WORDS_MARK) if _WORDS_MARK in text else (text, "", "")
    keys = {key: value.strip("\"'") for key, value in _WORD.findall(text + packed)}
    if "n1" not in keys:
        raise InputError("its RSF header has no n1; get the whole file")
    last = max(n for n in range(1, 10) if n == 1 or keys.get(f"n{n}", "1") != "1")
    axes = tuple(_axis(keys, n) for n in range(1, max(last, 2) + 1))
    shape = math.prod(axis.count for axis in axes[1:]), axes[0].count
    if shape[1] > _MOST_SAMPLES:
        raise InputError(f"its n1={shape[1]} is over the limit of {_MOST_SAMPLES:,}; check it")
    if keys.get("in", "stdin") != "stdin":
        path, start = _samples_file(path, keys["in"]), 0
    elif start is None:
        raise InputError("it has an RSF header but no samples; write it with --out=stdout")
    assert start is not None
    order, kind = _data_format(keys, path, start)
    dtype = np.dtype((endian or _ORDERS[order]) + _TYPES[kind])
    promised, whole = shape[0], (path.stat().st_size - start) // (dtype.itemsize * shape[1])
    if partial and order != "ascii" and 0 < whole < promised <= _MOST_TRACES:
        log.warning("the file is cut short; its %d whole traces are taken", whole)
        shape = whole, shape[1]
    surplus = path.stat().st_size - start - dtype.itemsize * promised * shape[1]
    if order != "ascii" and surplus > 0:
        log.warning(
            "%s holds %d bytes more than the axes and data_format account for, which are ignored; "
            "check n1, n2 and n3, and the file for damage",
            path.name,
            surplus,
        )
    if order == "ascii":
        rows: Array | Rows = _from_text(path, start, shape)
    else:
        rows = _from_binary(path.absolute(), start, shape, dtype, raw)
    # A key after our trace headers shows that another program has handled the file. It may have
    # sorted the traces, so the headers are then dropped.
    words = _unpack_trace_headers(packed, promised) if packed and "=" not in packed else None
    return Cube(axes, rows, keys, words and {name: v[: shape[0]] for name, v in words.items()})


def _data_format(keys: Mapping[str, str], path: Path, start: int) -> tuple[str, str]:
    """The two parts of data_format, such as ("native", "float"). An older key, esize, gives the
    bytes in a sample, and is zero for text."""
    size, stated = keys.get("esize"), keys.get("data_format")
    if stated is None and size not in (None, "0", "4"):
        raise InputError(
            f"its esize={size[:20] if size else ''} is not that of real floats (8 is complex), and "
            "it has no data_format; add that to the header, or use sfdd"
        )
    order, _, kind = (stated or "native_float").partition("_")
    if order not in _ORDERS or kind not in _TYPES:
        raise InputError(f"its data_format={stated!s:.40} is not one of real numbers; use sfdd")
    if order == "ascii" or size in (None, _TYPES[kind][1]):
        return order, kind
    with path.open("rb") as file:
        file.seek(start)
        text = re.fullmatch(rb"[\s\d.+\-eEnaifNAIF]+", file.read(4096))
    if size == "0" and text:
        log.info("by esize=0, the samples are text")
        return "ascii", kind
    if stated is None:
        raise InputError("its esize=0 says that the samples are text, but they are not; correct it")
    log.warning("esize=%.20s contradicts data_format=%s, which is used", size, stated)
    return order, kind


def _header(path: Path) -> tuple[str, int | None]:
    """The header's text, and the byte at which the samples start if they follow in this file."""
    content = bytearray()
    with path.open("rb") as file:
        while len(content) < _LONGEST_HEADER and (piece := file.read(1 << 20)):
            content += piece
            if (end := content.find(_END_OF_HEADER, max(len(content) - len(piece) - 2, 0))) >= 0:
                return content[:end].decode(errors="replace"), end + len(_END_OF_HEADER)
            if b"\0" in piece:
                raise InputError("its RSF header is damaged: it has no end; make it again")
    return content.decode(errors="replace"), None


def _axis(keys: Mapping[str, str], n: int) -> Axis:
    """Axis `n`, counted from one. Its label and unit are in lower case."""
    numbers = []
    for key, default in ((f"n{n}", "1"), (f"o{n}", "0"), (f"d{n}", "0")):
        try:
            numbers.append(float(keys.get(key, default)))
        except ValueError:
            numbers.append(math.nan)
        if not abs(numbers[-1]) < 1e12:
            raise InputError(f"its {key}={keys[key][:40]} is no usable number; correct the header")
    count, origin, step = numbers
    if count < 1 or not count.is_integer():
        raise InputError(f"its n{n}={keys[f'n{n}']} is no count; correct the header")
    label, unit = (keys.get(f"{name}{n}", "")[:200].lower().strip() for name in ("label", "unit"))
    if not unit and (bracketed := re.fullmatch(r"(.*?)[\s_]*[(\[](.+)[)\]]", label)):
        label, unit = bracketed.groups()
    return Axis(int(count), origin, step or None, label, unit)


def _samples_file(header: Path, name: str) -> Path:
    """The file that the header's in= names. Files are often moved without their headers being
    updated, so it is also sought beside the header and in $DATAPATH."""
    base = name.replace("\0", "").rpartition("/")[2]
    places = [header.parent / name, Path(name), header.parent / base]
    for place in places + [Path(folder, base) for folder in [os.environ.get("DATAPATH")] if folder]:
        # A flow records the files that a step tries to open. Opening each candidate, and not just
        # testing for it, lets the flow notice one that appears later.
        with contextlib.suppress(OSError), open(place, "rb", opener=_without_waiting):
            if place.is_file():
                return place
    raise InputError(f"its samples, in={name[:200]!r}, are not a file; put them beside the header")


def _without_waiting(path: str, flags: int) -> int:
    """An opener that does not block, as opening a named pipe would until it has a writer."""
    return os.open(path, flags | os.O_NONBLOCK)


def _cut_short(path: Path, held: int, shape: tuple[int, int]) -> InputError:
    return InputError(
        f"its header promises {shape[0]} traces of {shape[1]} samples, but {path.name} holds only "
        f"{held // shape[1]}: it is cut short (truncated); get the whole file, or give "
        "partial=yes to take those"
    )


def _from_binary(
    path: Path, start: int, shape: tuple[int, int], dtype: np.dtype[np.generic], raw: bool
) -> Rows:
    original = Original.of(path)
    if (held := (path.stat().st_size - start) // dtype.itemsize) < math.prod(shape):
        raise _cut_short(path, held, shape)

    def fetch(rows: Array) -> Array:
        block = np.zeros((len(rows), shape[1]), dtype)
        with original.reading(), path.open("rb") as file:
            for part, first in runs(rows):
                file.seek(start + first * shape[1] * dtype.itemsize)
                file.readinto(block[part].view(np.uint8).data)
        with np.errstate(over="ignore", invalid="ignore"):
            return block if raw else finite(block.astype(np.float32))

    return Rows(shape, fetch, np.dtype(float if raw else np.float32))


def _from_text(path: Path, start: int, shape: tuple[int, int]) -> Array:
    try:
        words = path.read_bytes()[start:].split()
        with np.errstate(over="ignore"):
            values = np.fromiter(map(float, words[: math.prod(shape)]), float).astype(np.float32)
    except ValueError as error:
        raise InputError(f"{path.name} holds something that is not a number; correct it") from error
    if len(values) < math.prod(shape):
        raise _cut_short(path, len(values), shape)
    if len(words) > len(values):
        log.warning(
            "%s holds %d numbers more than the axes account for",
            path.name,
            len(words) - len(values),
        )
    return finite(values.reshape(shape))


def _unpack_trace_headers(text: str, count: int) -> dict[str, Array]:
    """The header words of `count` traces, from the comment that `write_cube` packs them in."""
    try:
        packed = base64.b64decode(re.sub(r"[#\s]", "", text) + "==")
        raw = zlib.decompressobj().decompress(packed, count * TRACE_HEADER_BYTES + 1)
        by_byte = np.frombuffer(raw, np.uint8).reshape(TRACE_HEADER_BYTES, count)
    except (ValueError, zlib.error) as error:
        raise InputError(
            "the trace headers in its RSF header are damaged; make it again"
        ) from error
    table = np.ascontiguousarray(by_byte.T).view(trace_header("segy", "<"))[:, 0]
    return {name: table[name].copy() for name in table.dtype.names or ()}


def write_cube(
    file: BinaryIO,
    axes: Sequence[Axis],
    rows: Array | Rows,
    text: Iterable[str] = (),
    keys: Mapping[str, str] | None = None,
    headers: Array | None = None,
) -> None:
    """Write one file, with the samples after the header. `text` becomes comments, and so do the
    `headers`, which are little-endian SEG-Y trace headers."""
    # A line of history loses its equals signs, or its parameters would be read as keys.
    lines = ["# " + " ".join(line.replace("=", ":").split())[:900] for line in text]
    for n, axis in enumerate(axes, start=1):
        numbers = f"o{n}={format_number(axis.origin)} d{n}={format_number(axis.step or 1)}"
        lines.append(f'\tn{n}={axis.count} {numbers} label{n}="{axis.label}" unit{n}="{axis.unit}"')
    lines += [f'\t{key}="{value}"' for key, value in (keys or {}).items()]
    lines.append('\tesize=4 data_format="native_float" in="stdin"')
    if headers is not None:
        # The same byte of every header is stored together, since such runs compress well.
        by_byte = headers.view(np.uint8).reshape(-1, TRACE_HEADER_BYTES).T.tobytes()
        packed = base64.encodebytes(zlib.compress(by_byte)).decode().replace("=", "")
        lines += [_WORDS_MARK, *(f"# {line}" for line in packed.split())]
    file.write("\n".join(lines).encode(errors="replace") + b"\n\n" + _END_OF_HEADER)
    for part in batches(rows.shape):
        file.write(np.ascontiguousarray(rows[part], np.float32).data)
