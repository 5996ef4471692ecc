"""What the trace identification code, trid, says that a trace holds.

Codes up to 41 are SEG-Y's, and those from 109 are Seismic Unix's, which segywrite leaves in SEG-Y.
"""

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError
from eigenwave.formats.segy.words import Container
from eigenwave.notes import log

DEAD = (2, 3)
SWEEP = 6
AUXILIARY = (*range(4, 11), *range(18, 22))
COMPONENTS = {
    "pressure": (11,),
    "vertical": (12, 15),
    "crossline": (13,),
    "inline": (14,),
    "transverse": (16,),
    "radial": (17,),
}

_DEPTH = (25, 130)
# Seismic Unix's code for depth before SEG-Y's revision 1 took the low numbers.
_OLD_SU_DEPTH = 30
_NOT_IN_TIME = {
    "depth": _DEPTH,
    "frequency": (110, 111, 112, 114, 116, 117, 118, 119, 122),
    "pairs of real and imaginary parts, or of amplitude and phase": (113, 115),
    "wavenumber and time": (121,),
    "the cepstral domain": (126, 127),
    "the packed form of supack": (201, 202),
}
_NOT_SEISMIC = {
    "pairs of times, depths or velocities": (22, 23, 24),
    "gravity or electromagnetic data": tuple(range(26, 39)),
    "rotations": (39, 40, 41),
    "autocorrelations": (109,),
    "an envelope, phase or frequency": (123, 124, 125),
}
# Revision 2 adds this to the code of a trace that was interpolated.
_INTERPOLATED = 16384


class InDepthError(InputError):
    """The samples are in depth. They may yet be a velocity grid."""


def _base_code(trid: Array) -> Array:
    """The codes without revision 2's mark of an interpolated trace."""
    return np.where(trid >= _INTERPOLATED, trid - _INTERPOLATED, trid)


def in_depth(trid: Array, container: Container) -> bool:
    codes = (*_DEPTH, _OLD_SU_DEPTH) if container == "su" else _DEPTH
    return _mostly(trid, codes)


def _mostly(trid: Array, codes: tuple[int, ...]) -> bool:
    """Whether most traces, apart from dead and auxiliary ones, have one of these codes."""
    trid = _base_code(trid[~np.isin(trid, (*DEAD, *AUXILIARY))])
    return bool(2 * np.isin(trid, codes).sum() > len(trid))


def check_domain(trid: Array, container: Container) -> None:
    """Refuse traces whose samples do not follow each other in time."""
    cure = "give dt= to read the samples as if they were times"
    if in_depth(trid, container):
        raise InDepthError(
            f"its traces are in depth (trid={_commonest(trid)}); give kind=image if they are an "
            f"image, type=grid if they are velocities, or {cure}"
        )
    for domain, codes in _NOT_IN_TIME.items():
        if _mostly(trid, codes):
            raise InputError(
                f"its traces are in {domain} (trid={_commonest(trid)}), and not plain samples in "
                f"time; transform them back, or {cure}"
            )


def _commonest(trid: Array) -> int:
    codes, counts = np.unique(trid[~np.isin(trid, (*DEAD, *AUXILIARY))], return_counts=True)
    return int(codes[counts.argmax()])


def is_auxiliary(trid: Array) -> Array:
    """Which traces are auxiliary. Traces that are not seismic, or not in time, count as auxiliary
    too if they stand among seismic ones."""
    code = _base_code(trid)
    auxiliary = np.isin(code, AUXILIARY)
    seismic = np.isin(code, (0, 1, *range(11, 18))).any()
    for nature, codes in (_NOT_IN_TIME | _NOT_SEISMIC).items():
        if (other := np.isin(code, codes)).any():
            log.warning(
                "by their code, trid=%d, %d traces %s %s; they are %s",
                code[other][0],
                other.sum(),
                "are in" if nature in _NOT_IN_TIME else "hold",
                nature,
                "marked as not live" if seismic else "read as seismic traces in time",
            )
            auxiliary |= other & seismic
    return auxiliary


def one_component(traces: Traces, wanted: str | None) -> Traces:
    """The traces of the `wanted` component, with the auxiliary ones. If `wanted` is None, all the
    traces are returned, with a warning if they are of several components."""
    if "headers/trid" not in traces:
        return traces
    code = _base_code(traces["headers/trid"])
    held = {name: np.isin(code, codes) for name, codes in COMPONENTS.items()}
    held = {name: rows for name, rows in held.items() if rows.any()}
    listed = [f"{name} (trid={code[rows][0]})" for name, rows in held.items()]
    if held and np.any((code == 1) & traces.live):
        listed.append("unspecified (trid=1)")
    if wanted is None:
        if len(listed) > 1:
            log.warning(
                "the traces are of %d components, which a stack would mix: %s. Choose one with "
                "component=%s, or later with ew-window key=trid",
                len(listed),
                ", ".join(listed),
                "vertical" if "vertical" in held else next(iter(held)),
            )
        return traces
    if wanted not in held:
        has = f"it has {', '.join(listed)}" if held else "its trace codes name no component"
        raise InputError(f"component={wanted}: {has}; ew-window can choose by any header word")
    log.info("the %d traces of the %s component are kept", held[wanted].sum(), wanted)
    return traces.take("trace", np.flatnonzero(held[wanted] | np.isin(code, AUXILIARY)))
