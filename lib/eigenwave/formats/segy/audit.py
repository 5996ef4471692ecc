"""Words that change what the samples, times or positions mean, but that import does not apply.

Each is named to the user: in a warning if it may spoil the result, and otherwise in a note.
docs/header-words.md lists every word.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.formats.segy.records import FileLayout, is_revision_2
from eigenwave.formats.segy.tapes import TEXT_CODECS, TapeFile
from eigenwave.formats.segy.trace_codes import SWEEP
from eigenwave.formats.segy.words import FILE_HEADER_BYTES
from eigenwave.geometry.scalars import scaled, time_scalars, valid_scalars
from eigenwave.notes import log

_Words = Mapping[str, Array]

# These words of the binary header, also called the reel header, are checked.
_REEL = (
    "tsort", "hsfs", "hsfe", "hslen", "schn", "hcorr", "bgrcv", "rcvm", "measurement", "polyt",
    "vpol",
)  # fmt: skip
# The standard's codes follow: of corr and hcorr, duse, tsort, stype, trunit and rcvm in turn.
_NO, _YES = 1, 2
_TEST = 2
_STACKED, _CONVERSION_POINTS = 4, 9
_VIBRATORS = (1, 2, 3)
_UNITS = dict(enumerate(("Pa", "V", "mV", "A", "m", "m/s", "m/s²", "N", "W"), start=1))
_RECOVERIES = {2: "a correction for spherical divergence", 3: "AGC"}
# No datum is higher than this, in metres or feet. Larger words are junk.
_HIGHEST_DATUM = 30_000
_STANZAS = {
    "layout": "may move or redefine header words; words= can move them here too",
    "datasamplemeasurementunit": "gives the samples' unit and a factor to volts",
}
# Only this much of the extended text headers is searched, to bound the time taken.
_MOST_STANZA_BYTES = 1 << 22


def check_words(headers: _Words, binary: Any | None, live: Array, duration: float) -> None:
    """Report the header words of the live traces that matter, but that import does not apply.
    `binary` is SEG-Y's binary header, if any, and `duration` is the traces' length in seconds."""
    if not live.any():
        return
    words = headers if live.all() else {name: values[live] for name, values in headers.items()}
    reel = {name: 0 if binary is None else int(binary[name]) for name in _REEL}
    _correlation(words, reel, bool(np.any(headers["trid"] == SWEEP)), duration)
    _gains(words, reel)
    _polarity(reel)
    if "trunit" in words:
        _units(words, binary is not None and bool(binary["revision"] or is_revision_2(binary)))
    _statics(words)
    _sorting(words, reel["tsort"])
    _lengths(words, reel["measurement"])
    if tests := np.count_nonzero(words["duse"] == _TEST):
        log.warning(
            "%d traces are marked as tests by the data use word, duse=2; ew-window key=duse "
            "values=2 exclude=yes drops them",
            tests,
        )


def _span(values: Array) -> str:
    low, high = values.min(), values.max()
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _correlation(words: _Words, reel: dict[str, int], has_pilot: bool, duration: float) -> None:
    """Warn of vibroseis records that are not correlated. The traces' own word overrules the binary
    header's, since ew-correlate sets only the former."""
    stated = np.where(np.isin(words["corr"], (_NO, _YES)), words["corr"], reel["hcorr"])
    if not np.any(stated == _NO):
        return
    length = max(words["slen"].max(), reel["hslen"]) / 1000
    vibrated = np.isin(words.get("stype", 0), _VIBRATORS).all()
    # Records of dynamite or air guns are rightly marked as not correlated.
    if not (has_pilot or length > 0 or vibrated or words["sfe"].any() or reel["hsfe"] > 0):
        log.info("the traces are marked as uncorrelated, which matters only for vibroseis")
    elif length > duration:
        log.warning("the traces are marked as uncorrelated, but are shorter than their sweep")
    else:
        sweep = ""
        if not has_pilot and reel["schn"] > 0:
            sweep = f" sweep={reel['schn']}"
        elif not has_pilot and not words["slen"].any() and length and reel["hsfe"] > 0:
            sweep = f" sweep={reel['hsfs']}:{reel['hsfe']}:{length:g}"
        log.warning(
            "the headers say that these vibroseis records are uncorrelated; run ew-correlate%s "
            "before anything else",
            sweep,
        )


def _gains(words: _Words, reel: dict[str, int]) -> None:
    for name, meaning in (("igc", "instrument gain constant"), ("igi", "initial gain")):
        if np.ptp(gain := words[name].astype(int)):
            log.warning(
                "the %s, %s, differs by trace, from %s dB, and is not removed; ew-math "
                "expression='a * 10 ** (-%s / 20)' would remove it",
                *(meaning, name, _span(gain), name),
            )
        elif gain[0]:
            log.info("the %s, %s, is %d dB throughout, and is not removed", meaning, name, gain[0])
    if reel["bgrcv"] == 2:
        log.warning("the binary gain was not recovered (bgrcv=2), so amplitudes may jump in steps")
    if recovery := _RECOVERIES.get(reel["rcvm"]):
        log.warning(
            "by the amplitude recovery word, rcvm=%d, the samples have had %s already",
            reel["rcvm"],
            recovery,
        )


def _polarity(reel: dict[str, int]) -> None:
    if reel["polyt"] == 2:
        log.warning(
            "the polarity is the reverse of SEG's (polyt=2): more pressure or upward motion is "
            "positive. The samples keep their sign; ew-math expression=-a would turn it"
        )
    if 2 <= reel["vpol"] <= 8:
        log.warning(
            "by the vibratory polarity code, vpol=%d, the signal lags the pilot by about %d°, "
            "which is not corrected",
            reel["vpol"],
            45 * (reel["vpol"] - 1),
        )


def _units(words: _Words, assigned: bool) -> None:
    """Report the samples' unit and transduction constant. Before revision 1 their bytes were free
    for any use, so unless the revision has `assigned` them they count only if they all make
    sense."""
    units = np.unique(words["trunit"]).tolist()
    if len(units) > 1 and set(units) <= _UNITS.keys():
        listed = " and ".join(_UNITS[unit] for unit in units)
        log.warning("the traces are in different units, by trunit: %s; none is converted", listed)
    elif assigned and units[0] in _UNITS:
        log.info("the samples are in %s, by the measurement unit word", _UNITS[units[0]])
    mantissa, power, unit = (words[name].astype(int) for name in ("tdcm", "tdcp", "tdunit"))
    sound = np.all((mantissa != 0) & (np.abs(power) <= 30) & (unit >= -1) & (unit <= len(_UNITS)))
    if sound and (assigned or power.any() or unit.any()):
        constant = mantissa * 10.0**power
        if not np.allclose(constant, 1):
            log.warning(
                "the transduction constant, %s, is not applied; ew-math expression='a * tdcm * "
                "10.0 ** tdcp' would give %s",
                _span(constant),
                _UNITS.get(unit[0], "the sensor's own unit"),
            )


def _milliseconds(words: _Words, name: str) -> Array:
    return scaled(words[name].astype(float), time_scalars(words.get("sctrh"), len(words[name])))


def check_lags(headers: _Words, live: Array) -> None:
    """Warn of lag times, which import ignores. By the standard the delay counts from the source's
    own instant, so no lag adds to it."""
    words = {n: headers[n][live] for n in ("laga", "lagb", "delrt", "sctrh") if n in headers}
    # Interpretation programs repeat the delay, negated, as lag time A.
    for name, usual in (("laga", -words["delrt"]), ("lagb", 0)):
        if np.any((words[name] != 0) & (words[name] != usual)):
            log.warning(
                "lag time %s, %s, is %s ms, and is taken to be included in the delay, delrt; if "
                "it is not, give the time of the first sample with t0=",
                name[-1].upper(),
                name,
                _span(_milliseconds(words, name)),
            )


def _statics(words: _Words) -> None:
    scalel = valid_scalars(words["scalel"])
    datum = scaled(np.array([words["sdel"], words["gdel"]], float), scalel)
    sound = datum.any() and np.abs(datum).max() < _HIGHEST_DATUM
    if words["tstat"].any():
        # With elevations, later steps would correct for the relief a second time.
        relief = any(len(np.unique(words[name])) > 1 for name in ("selev", "gelev"))
        advice = "; the stations keep their elevations, so do not correct for those again"
        report = log.warning if relief else log.info
        report(
            "statics of %s ms have been applied already (tstat)%s%s",
            _span(_milliseconds(words, "tstat")),
            f", to a datum at {_span(datum)}" if sound else "",
            advice if relief else "",
        )
        return
    if words["sstat"].any() or words["gstat"].any():
        log.info(
            "the source and group statics, sstat and gstat, add up to %s ms, and are not applied",
            _span(_milliseconds(words, "sstat") + _milliseconds(words, "gstat")),
        )
    if sound:
        log.info("the headers name a datum at %s, to which import shifts nothing", _span(datum))


def _sorting(words: _Words, code: int) -> None:
    if code == _CONVERSION_POINTS:
        log.warning(
            "the sorting code, tsort=9, says that these are converted waves in gathers of "
            "conversion points; Eigenwave gathers by midpoint"
        )
    gathered = words["cdp"].any() and 2 * len(np.unique(words["cdp"])) <= len(words["cdp"])
    if code == _STACKED and gathered and len(np.unique(words["offset"])) > 1:
        log.warning(
            "the sorting code, tsort=4, says stacked, but CMPs have several offsets; if these are "
            "partial stacks, they are corrected for NMO already"
        )


def _lengths(words: _Words, system: int) -> None:
    if not any(words[name].any() for name in ("sx", "sy", "gx", "gy", "offset")):
        return
    if system not in (0, 1, 2):
        log.warning("the measurement system %d is neither metres nor feet; see units=", system)
    codes = np.unique(words["counit"][words["counit"] != 0])
    if len(codes) > 1 or not np.isin(codes, (1, 2, 3, 4)).all():
        log.warning(
            "the coordinate units, counit, are %s, and not one of the standard's codes 1 to 4 "
            "throughout; check the positions",
            _span(codes),
        )


def check_stanzas(file: TapeFile, layout: FileLayout) -> None:
    """Report the stanzas of the extended text headers that matter, but that are not applied."""
    if layout.start <= FILE_HEADER_BYTES:
        return
    count = min(layout.start - FILE_HEADER_BYTES, _MOST_STANZA_BYTES)
    content = file.read_at(FILE_HEADER_BYTES, count)
    text = "".join(content.decode(code) for code in TEXT_CODECS).lower().replace(" ", "")
    for name in dict.fromkeys(re.findall(rf"\(\(seg:({'|'.join(_STANZAS)})", text)):
        log.warning("an extended text header, not applied, has a stanza that %s", _STANZAS[name])
    if "((seg:locationdata" in text:
        log.info("the Location Data stanza is not read; coordinates stay in the file's own system")
