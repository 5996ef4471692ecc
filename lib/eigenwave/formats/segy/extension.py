"""Words that say more than the standard ones: SEG-Y's trace header extension 1, and SU's own."""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.formats.segy.midpoints import LARGEST_COORDINATE
from eigenwave.formats.segy.timing import su_float
from eigenwave.formats.segy.words import COORDINATE_WORDS, TRACE_HEADER_BYTES, extension_header
from eigenwave.geometry.scalars import scaled, valid_scalars
from eigenwave.notes import log

_NAME = "SEG00001"
_SCALED_BY = {
    "scalco": COORDINATE_WORDS,
    "scalel": ("gelev", "selev", "sdepth"),
}


def extended_words(raw: Array, endian: str) -> dict[str, Array]:
    """The words that are set in the extension, which follows each standard header in `raw`."""
    if not (block := raw[:, TRACE_HEADER_BYTES:]).any():
        return {}
    name = block[0, -len(_NAME) :].tobytes()
    # In a file with swapped pairs, the name was written unswapped, and reading has now swapped it.
    # So its letters may come in another order, but it still ends in 01 or 10.
    names = [sorted(_NAME.encode(code)) for code in ("ascii", "cp037")]
    if name.strip(b"\0 @") and not (sorted(name) in names and name[-1] != name[-2]):
        log.warning("the first trace header extension is not %s, and is passed over", _NAME)
        return {}
    table = block.view(extension_header(endian))[:, 0]
    words = {name: table[name] for name in table.dtype.names or () if table[name].any()}
    floats = {name: values for name, values in words.items() if values.dtype.kind == "f"}
    for word, values in floats.items():
        size = np.abs(values[values != 0])
        if not np.all((size > 1e-30) & (size < 100 * LARGEST_COORDINATE)):
            log.warning("%s in the trace header extension is junk, and is ignored", word)
            del words[word]
    return words


def counters(headers: dict[str, Array], extended: dict[str, Array]) -> dict[str, Array]:
    """The extension's record and CMP numbers, as 32-bit words. Numbers too large for that are
    counted from one, unless the standard word has numbers of its own."""
    found: dict[str, Array] = {}
    for name in (name for name in ("fldr", "cdp") if name in extended):
        numbers = np.where(extended[name] != 0, extended[name], headers[name])
        if np.array_equal(numbers, numbers.astype(np.int32)):
            found[name] = numbers.astype(np.int32)
        elif not headers[name].any():
            log.warning("the extension's %s is too large to keep, so it is counted from 1", name)
            found[name] = np.unique(numbers, return_inverse=True)[1].astype(np.int32) + 1
    if "cable" in extended and np.ptp(extended["cable"]):
        log.warning(
            "the trace header extension names %d cables or recorders, whose channel numbers may "
            "repeat",
            len(np.unique(extended["cable"])),
        )
    return found


def intervals(headers: dict[str, Array], extended: dict[str, Array]) -> dict[str, Array]:
    """The word dt, in microseconds, with the extension's more exact values where it has them."""
    if "dt" not in extended:
        return {}
    return {"dt": np.where(extended["dt"] > 0, extended["dt"], headers["dt"]).astype(float)}


def lengths(headers: dict[str, Array], extended: dict[str, Array]) -> dict[str, Array]:
    """Coordinates, elevations and offsets as floats. No scalar applies to the extension's."""
    exact: dict[str, Array] = {}
    for scalar, names in _SCALED_BY.items():
        if any(name in extended for name in names) or (scalar == "scalel" and "gdepth" in extended):
            stated = valid_scalars(headers[scalar])
            exact |= {name: scaled(headers[name].astype(float), stated) for name in names}
            exact[scalar] = np.ones(len(stated), np.int16)
    if "offset" in extended:
        exact["offset"] = headers["offset"].astype(float)
    used = [name for name in exact if name in extended]
    exact |= {name: np.where(extended[name] != 0, extended[name], exact[name]) for name in used}
    if "gdepth" in extended:
        # The elevation is that of the receiver itself, so it includes the depth if it is given.
        if exact["gelev"].any():
            log.warning(
                "the extension's receiver depths, up to %g, are taken to be included in the "
                "receivers' elevations",
                extended["gdepth"].max(),
            )
        exact["gelev"] = np.where(exact["gelev"] != 0, exact["gelev"], -extended["gdepth"])
        used.append("the receivers' depths")
    if used:
        log.info("the trace header extension gives %s", ", ".join(used))
    return exact


def su_positions(headers: dict[str, Array], cdp_spacing: float | None) -> dict[str, Array]:
    """Midpoint words for an SU section that has no coordinates. Its first trace lies at the word
    f2, and the others follow d2 apart."""
    every = np.ones(len(headers["sx"]), bool)
    placed = any(headers[name].any() for name in ("sx", "sy", "gx", "gy", "offset"))
    if placed or cdp_spacing or not (step := su_float(headers, "d2", every)):
        return {}
    log.info("the words f2 and d2 place the traces, %g apart", step)
    x = su_float(headers, "f2", every) + step * np.arange(len(every))
    return {"cdpx": x, "cdpy": 0 * x, "scalco": np.ones(len(x), np.int16)}
