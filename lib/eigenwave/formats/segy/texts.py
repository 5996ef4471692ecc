"""SEG-Y's text headers as lines, and what a dataset keeps of the two file headers."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO

from eigenwave.data.arrays import Array
from eigenwave.formats.segy.records import is_revision_2
from eigenwave.formats.segy.words import FILE_HEADER_BYTES, TEXT_BYTES
from eigenwave.notes import log

CARD, CARDS = 80, 40
"""A text header is 40 cards of 80 characters."""
QUOTATION = "Original text header:"
"""After this card, an export quotes the header of the file that was imported."""

# A dataset keeps these words of the binary header, which describe the survey. The others only
# describe how one file is laid out.
_OF_THE_SURVEY = (
    *("jobid", "lino", "reno", "ntrpr", "nart", "dto", "nso", "fold", "tsort", "vscode"),
    *("hsfs", "hsfe", "hslen", "hstyp", "schn", "hstas", "hstae", "htatyp", "hcorr"),
    *("bgrcv", "rcvm", "polyt", "vpol", "time_basis"),
)
_EBCDIC = "cp037"
_END = "((SEG: EndText))"
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_OUR_PROJECTION = re.compile(r"^C[ \d]\d (?:Projection:|  Projected before in) (\w+:\d+),", re.M)
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_OUR_POSITIONS = re.compile(rf"Positions along the line: (\d+) from {_NUMBER} to {_NUMBER} m")
_LIKE_LETTERS = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "ł": "l", "Ł": "L"}
)


def kept_texts(headers: bytes, binary: Any) -> dict[str, str]:
    """The `texts` of a dataset, from all the `headers` that stand before a file's first trace."""
    text, extended = headers[:TEXT_BYTES], headers[FILE_HEADER_BYTES:]
    blocks = (extended[at : at + TEXT_BYTES] for at in range(0, len(extended), TEXT_BYTES))
    further = (line for block in blocks for line in _lines(block) if line and line != _END)
    header = "\n".join([*_lines(text), *further]).rstrip()
    words = {name: int(binary[name]) for name in _OF_THE_SURVEY if binary[name]}
    if not is_revision_2(binary):
        words.pop("time_basis", None)  # its bytes were unassigned before
    projection = _OUR_PROJECTION.search(_our_part(header))
    texts = {"text_header": header, "binary_header": json.dumps(words) if words else ""}
    texts["crs"] = projection[1] if projection else ""
    return {name: content for name, content in texts.items() if content}


def _our_part(header: str) -> str:
    """What Eigenwave's export wrote about this file, without the earlier header that it quotes. It
    is empty if another program wrote the header."""
    first = "\n".join(header.split("\n")[:CARDS])
    return first.partition(QUOTATION)[0] if header.startswith("C 1 Eigenwave ") else ""


def is_our_image(stream: BinaryIO) -> bool:
    """Whether a file starts with the text header that an image gets on export."""
    return _lines(stream.read(TEXT_BYTES))[0].startswith("C 1 Eigenwave image: data")


def binary_words(texts: Mapping[str, str]) -> dict[str, int]:
    """The words of the binary header that `kept_texts` stored in a dataset's `texts`."""
    words = json.loads(texts.get("binary_header", "{}"))
    return {name: int(words[name]) for name in _OF_THE_SURVEY if name in words}


def _lines(block: bytes) -> list[str]:
    """The lines of one text header, padded to at least 40. Some programs end their lines as in a
    text file, and do not fill the cards."""
    # Letters and digits are at 0x81 and above in EBCDIC, and its space is 0x40.
    in_ebcdic = sum(byte > 0x80 or byte == 0x40 for byte in block)
    in_ascii = sum(0x20 <= byte < 0x7F and byte != 0x40 for byte in block)
    text = block.decode(_EBCDIC if in_ebcdic > in_ascii else "latin-1")
    cards = [text[at : at + CARD] for at in range(0, TEXT_BYTES, CARD)]
    if any("\n" in card.rstrip(" \0\r\n") for card in cards):
        cards = text.rstrip(" \0").split("\n")
    lines = [_CONTROLS.sub(" ", _as_utf8(card)).rstrip() for card in cards]
    return lines + [""] * (CARDS - len(lines))


def _as_utf8(card: str) -> str:
    try:
        return card.encode("latin-1").decode()
    except UnicodeError:
        return card


def wrapped(lines: Sequence[str], width: int = CARD) -> list[str]:
    """The lines wrapped to `width`, in characters that EBCDIC has. Lines that fit already keep
    their spacing."""
    parts = []
    for line in map(_in_latin, lines):
        fits = len(line) <= width
        parts += [line] if fits else textwrap.wrap(line, width, subsequent_indent="  ")
    return parts


def _in_latin(line: str) -> str:
    line = unicodedata.normalize("NFC", _CONTROLS.sub(" ", line.expandtabs())).rstrip()

    def nearest(letter: str) -> str:
        plain = unicodedata.normalize("NFKD", letter).encode("latin-1", "ignore").decode("latin-1")
        if not plain:
            log.warning("SEG-Y's text has Latin letters only, so others are written as ?")
        return plain or "?"

    return "".join(c if ord(c) < 256 else nearest(c) for c in line.translate(_LIKE_LETTERS))


def encoded(cards: Sequence[str]) -> bytes:
    """The cards as whole text headers in EBCDIC. Cards beyond the 40th make extended headers, which
    are closed by one with the EndText stanza."""
    cards = [*cards, *[""] * (-len(cards) % CARDS)]
    if len(cards) > CARDS:
        cards += [_END, *[""] * (CARDS - 1)]
    return "".join(card.ljust(CARD) for card in cards).encode(_EBCDIC)


def position_card(x: Array) -> str:
    """The card that records a section's positions along the line. Map coordinates do not say where
    those count from, and with this card a reimported section still fits its velocities and
    tables."""
    return f"Positions along the line: {len(x)} from {x[0]:.10g} to {x[-1]:.10g} m"


def stated_positions(texts: Mapping[str, str]) -> tuple[int, float, float] | None:
    """What `position_card` wrote: the count, the first and the last."""
    found = _OUR_POSITIONS.search(_our_part(texts.get("text_header", "")))
    return (int(found[1]), float(found[2]), float(found[3])) if found else None
