"""The text and binary headers of an exported SEG-Y file."""

from collections.abc import Mapping

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Image, Section, Traces
from eigenwave.errors import InputError
from eigenwave.formats.segy import ensembles, texts
from eigenwave.formats.segy.delivery import Delivery, Outgoing
from eigenwave.formats.segy.ensembles import Ensembles
from eigenwave.formats.segy.place_words import flat_datum
from eigenwave.formats.segy.samples import IEEE
from eigenwave.formats.segy.time_words import interval_word, is_exact
from eigenwave.formats.segy.words import TEXT_BYTES, binary_header
from eigenwave.geometry import projections
from eigenwave.notes import log

# Each card starts with "C" and its number, and the last two name the revision and end the header.
_WIDTH, _FREE_CARDS = texts.CARD - 4, texts.CARDS - 2
# The user's remarks must leave at least this many cards for the processing steps.
_LEAST_STEPS = 6
_BYTES = (
    "Trace header bytes: record 9-12, channel 13-16, CMP 21-24, fold 33-34,",
    "  offset 37-40, elevations 41-48, datum 53-60, their scalar 69-70,",
    "  source X,Y 73-80, receiver X,Y 81-88, CMP X,Y 181-188, their scalar 71-72,",
    "  statics 99-104, delay 109-110, their scalar 215-216",
)
# These lines of an original header say nothing that the new one does not.
_STANDARD = {
    "SEG Y REV1",
    "SEG-Y_REV2.0",
    "END TEXTUAL HEADER",
    "END EBCDIC",
    *map(str.strip, _BYTES),
}
_ORIGINAL = "((Eigenwave: Original Text Header))"
_REMARKS = "((Eigenwave: Remarks))"
# This code of the words corr and hcorr means that the traces are correlated.
_CORRELATED = 2
# Revision 2 writes this number so that a reader can tell the byte order.
_BYTE_ORDER_MARK = 0x01020304


def file_headers(out: Outgoing, words: Mapping[str, Array], how: Delivery, endian: str) -> bytes:
    """All the bytes before the first trace: the text header, the binary header, and any extended
    text headers."""
    order = ensembles.ensembles_of(out, words)
    binary = _binary(out, words, order, endian)
    if how.line is not None:
        binary["lino"] = how.line
    revision = "SEG Y REV1" if binary["revision"] == 1 else "SEG-Y_REV2.0"
    facts = _facts(out, words, order, int(binary["lino"][0]))
    text = texts.encoded(_cards(out, how, facts, revision))
    binary["text_headers"] = len(text) // TEXT_BYTES - 1
    return text[:TEXT_BYTES] + binary.tobytes() + text[TEXT_BYTES:]


def _binary(out: Outgoing, words: Mapping[str, Array], order: Ensembles, endian: str) -> Array:
    axis, imported = out.traces.axis, texts.binary_words(out.traces.texts)
    if imported.get("tsort") == ensembles.AS_RECORDED and order.sorting == ensembles.BY_SOURCE:
        order = Ensembles(ensembles.AS_RECORDED, order.size, order.fold)
    # The word ntrpr counts an ensemble's traces without the auxiliary ones. Their number is known
    # only while the traces keep their imported sorting.
    auxiliary = imported.get("nart", 0) if order.sorting == imported.get("tsort") else 0
    found = {"tsort": order.sorting, "ntrpr": max(order.size - auxiliary, 1), "nart": auxiliary}
    found = {name: min(n, 2**15 - 1) for name, n in (found | {"fold": order.fold}).items()}
    source = out.source
    unprocessed = source.as_recorded and [s.get("program") for s in source.history] == ["import"]
    # The imported words overrule ours only if the traces have not been processed.
    stated = {"lino": 1} | (found | imported if unprocessed else imported | found)
    if np.all(words.get("corr", np.zeros(1)) == _CORRELATED):
        stated["hcorr"] = _CORRELATED
    header = np.zeros(1, binary_header(endian))
    for name, value in stated.items():
        header[name] = value
    header["interval"] = interval_word(axis)
    header["samples"] = axis.count if axis.count < 2**16 else 0
    header["format"], header["fixed_length"] = IEEE, 1
    header["measurement"] = 1 if out.unit == 1 else 2
    # ObsPy does not recognise revision 2, so that is kept for what needs its longer words.
    header["revision"] = 1
    header["byte_order"] = _BYTE_ORDER_MARK if endian == "<" else 0
    if not (is_exact(axis) and header["samples"]):
        header["revision"], header["byte_order"] = 2, _BYTE_ORDER_MARK
        header["long_interval"], header["long_samples"] = axis.interval * 1e6, axis.count
    return header


def _cards(out: Outgoing, how: Delivery, facts: list[str], revision: str) -> list[str]:
    """The 40 cards of the text header, followed by those of any extended text headers."""
    original = out.traces.texts.get("text_header", "").split("\n")
    if how.text_header != "new" and not any(original):
        raise InputError(
            f"text_header={how.text_header}: the data did not come from a file that had one; "
            "leave it out"
        )
    remarks = texts.wrapped(how.remarks, _WIDTH)
    if how.text_header == "original":
        return _with_remarks(texts.wrapped(original), remarks)
    facts = texts.wrapped(facts, _WIDTH)
    room = _FREE_CARDS - 1 - len(facts) - _LEAST_STEPS
    lines = [*texts.wrapped([out.title], _WIDTH), *remarks[:room], *facts]
    steps = texts.wrapped(["Processing:", *(f"  {step}" for step in how.steps)], _WIDTH)
    if len(steps) > (left := _FREE_CARDS - len(lines)):
        steps = _shortened(how, left)
    lines += steps if how.steps else []
    further = _overflow(remarks[room:])
    if how.text_header == "both":
        further += [*[""] * (-len(further) % texts.CARDS), _ORIGINAL, *texts.wrapped(original)]
    elif said := [text for text in map(_without_number, original) if text]:
        said = [text for text in said if text not in _STANDARD]
        quoted = texts.wrapped([texts.QUOTATION, *said], _WIDTH)
        left = _FREE_CARDS - len(lines)
        if len(quoted) <= left:
            lines += quoted
        elif left > 2:
            lines += [*quoted[: left - 1], "..."]
    lines += [""] * (_FREE_CARDS - len(lines)) + [revision, "END TEXTUAL HEADER"]
    return [f"C{number:2} {line}" for number, line in enumerate(lines, start=1)] + further


def _shortened(how: Delivery, cards: int) -> list[str]:
    """The processing steps within `cards` cards: the early ones by name alone, and as many of the
    last as fit with their parameters."""
    for named in range(1, len(how.steps) + 1):
        names = ", ".join(step.split()[0] for step in how.steps[:named])
        whole = (f"  {step}" for step in how.steps[named:])
        lines = texts.wrapped([f"Processing: {names}", *whole], _WIDTH)
        if len(lines) <= cards:
            return lines
    return [lines[0], "  ...", *lines[2 - cards :]]


def _without_number(card: str) -> str:
    number, _, rest = card[1:].lstrip().partition(" ")
    numbered = card[:1] in "Cc" and number.isdecimal()
    return (rest if numbered else card).strip() if card.strip() not in "Cc" else ""


def _with_remarks(original: list[str], remarks: list[str]) -> list[str]:
    """The original header's cards, with the remarks on the blank cards that follow its text."""
    cards = original + [""] * (texts.CARDS - len(original))
    used = [k for k, card in enumerate(cards[:_FREE_CARDS]) if _without_number(card)]
    first = max(used, default=-1) + 1
    room = _FREE_CARDS - first
    for k, remark in enumerate(remarks[:room], start=first):
        cards[k] = f"C{k + 1:2} {remark}"
    further = _overflow(remarks[room:])
    if further:
        cards += [""] * (-len(cards) % texts.CARDS)
    return cards + further


def _overflow(remarks: list[str]) -> list[str]:
    if remarks:
        log.warning(
            "%d of your lines do not fit the text header, and go in an extended one, which some "
            "programs cannot read",
            len(remarks),
        )
    return [_REMARKS, *remarks] if remarks else []


def _facts(out: Outgoing, words: Mapping[str, Array], order: Ensembles, line: int) -> list[str]:
    """What a client needs in order to load the file."""
    traces, axis, cdp = out.traces, out.traces.axis, words["cdp"]
    length, lengths = ("m", "metres") if out.unit == 1 else ("ft", f"feet of {out.unit:.7g} m")
    step = f"{1000 * axis.interval:.8g} {length if out.in_depth else 'ms'}"
    start = f"{1000 * axis.origin:.8g} {length if out.in_depth else 'ms'}"
    contents = ensembles.SORTINGS[order.sorting]
    if out.in_depth:
        imaged = "image gathers" if out.holds_gathers else "an image"
        contents = f"{imaged if isinstance(out.source, Image) else 'a grid'} in depth"
    if traces.settings.get("nmo"):
        contents += ", corrected for NMO"
    if (numbers := cdp[traces.live]).any():
        contents += f", CMPs {numbers.min()} to {numbers.max()}, fold up to {order.fold}"
    facts = [
        f"Line {line}: {contents}",
        f"{len(cdp)} traces of {axis.count} IEEE samples, every {step} from {start}",
        f"Units: lengths are in {lengths}, and elevations are positive upward",
        *_projection(traces, out.angles),
        f"Datum: {_datum(out, length)}",
    ]
    if isinstance(out.source, Section | Image):
        facts.append(texts.position_card(out.source.x))
    return [*facts, *_BYTES]


def _projection(traces: Traces, angles: bool) -> list[str]:
    if not (crs := projections.crs_of(traces)):
        on_map = traces["source_north"].any() or traces["receiver_north"].any()
        return [
            f"Projection: {'not known' if on_map else 'none; X is the distance along the line'}"
        ]
    if "longitude" in traces.settings:
        origin = "longitude {longitude:.6f}, latitude {latitude:.6f}".format(**traces.settings)
        if angles:
            return [
                "Projection: none; X,Y are longitude, latitude, on the source file's datum",
                f"  The line starts near {origin}",
            ]
        return [f"Projection: local, with its origin at {origin}", f"  {crs}"]
    if angles:
        datum = projections.datum_name(crs)
        return [
            f"Projection: none; X,Y are longitude, latitude in arc seconds, on {datum}",
            f"  Projected before in {projections.described(crs)}",
        ]
    return [f"Projection: {projections.described(crs)}"]


def _datum(out: Outgoing, length: str) -> str:
    if out.in_depth:
        return "depths count down from an elevation of zero"
    traces = out.traces
    stated = any(name in traces and traces[name].any() for name in ("gdel", "sdel", "tstat"))
    if isinstance(out.source, Traces) and flat_datum(traces) is None:
        if stated:
            return "as the imported trace headers say"
        if traces.offset.any():
            return "none; times count from the sources and receivers as they stood"
    if "headers/scalel" in traces and not (stated or traces["receiver_z"].any()):
        return "that of the imported file, which states none"
    elevation = (0 - traces["receiver_z"]) / out.unit
    low, high = (f"{round(v, 2) + 0:.6g}" for v in (elevation.min(), elevation.max()))
    if low == high:
        return f"flat, at an elevation of {low} {length}"
    return f"floating, at elevations of {low} to {high} {length}"
