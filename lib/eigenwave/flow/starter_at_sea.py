"""What a first flow says and does about a marine line's water and its multiples."""

import numpy as np

from eigenwave.survey.demultiple import Demultiple
from eigenwave.survey.marine import Sea

# A comment in the flow gives the sea floor's time at this many places, or at just one if that time
# varies by less than the share below.
_PLACES_TOLD = 5
_WORTH_TELLING = 0.05
# A floor whose depth changes by less than this share counts as level, as its picks err by as much.
_LEVEL_FLOOR = 0.01

FIGURES = """
# The line with its multiples, and the multiples alone, to judge their removal by.
Flow("unremoved", "conditioned", gain)
Flow("removed", ["unremoved", "gathers"], "math expression=a-b")
plain = dict(v0=v0, guide={guide}, corridor=0, max_offset=max_offset)
views = dict(
    shot=("window {shot}", {{}}),
    near=("window {near}", {{}}),
    stack=("q-scan", plain),
)
stages = dict(Before="unremoved", After="gathers", Removed="removed")
for view, (command, words) in views.items():
    parts = [Flow(f"{{name}}-{{view}}", name, command, **words) for name in stages.values()]
    Result(f"demultiple-{{view}}", parts, "plot pclip=98 width=16 height=7", labels=list(stages))
Flow("cmp-before", "unremoved", "q-scan spectrum=spectra-before {spectra}", **scan)
Result("spectra-before", "plot title='Velocity spectra with the multiples' width=12 height=7")
"""


def depth_of(sea: Sea) -> str:
    """The water's depth or range of depths, in words and to about two digits."""
    least, most = (f"{depth:.0f}" for depth in np.round([sea.depth.min(), sea.depth.max()], -1))
    if sea.depth.max() < 100:
        least, most = (f"{depth:.2g}" for depth in (sea.depth.min(), sea.depth.max()))
    return f"about {least} m" if least == most else f"{least} to {most} m"


def sea_floor(sea: Sea) -> str:
    """The value for `water=` of `tomography`: x:depth pairs, or one depth if the floor is level."""
    if np.ptp(sea.x) == 0 or np.ptp(sea.depth) < _LEVEL_FLOOR * sea.depth.min():
        return f"{np.median(sea.depth):.3g}"
    return ",".join(f"{x:.0f}:{depth:.3g}" for x, depth in zip(sea.x, sea.depth, strict=True))


def summary(sea: Sea, plan: Demultiple | None) -> str:
    """The line that `ew new` prints about the water and the choice of demultiple."""
    start = f"a marine line, in {depth_of(sea)} of water"
    if plan is None:
        return f"{start}; the record ends before the first multiple, so none is removed"
    method = f"radon, and not by srme, as {plan.no_srme}" if plan.no_srme else "srme"
    return f"{start}; the flow removes multiples by {method}"


def about_the_sea(sea: Sea, plan: Demultiple | None) -> str:
    """The flow's comment on why the line is taken to be marine, and where its sea floor lies."""
    *first, last = sea.signs
    count = _PLACES_TOLD if np.ptp(sea.time) > _WORTH_TELLING * sea.time.min() else 1
    places = np.unique(np.linspace(0, len(sea.x) - 1, count).round().astype(int))
    floor = ", ".join(f"{sea.time[k]:.3g} s at {sea.x[k]:.0f} m" for k in places)
    text = (
        f"This is a marine line: {', '.join(first)}{', and ' if first else ''}{last}. The water is "
        f"{depth_of(sea)} deep, and the sea floor lies at {floor}."
    )
    return text if plan else f"{text} The record ends before its multiple, so none is removed."


def removal(plan: Demultiple, guided: bool) -> list[tuple[str, str | None]]:
    """Each reason, and the command that follows from it, if any does."""
    if plan.no_srme:
        radon = "demultiple method=radon" + (" guide={guide}" if guided else "")
        return [
            (f"SRME cannot predict the multiples, as {plan.no_srme}.", None),
            ("Radon removes those that are slower than the primaries.", radon),
        ]
    return [
        (
            "SRME predicts the sea surface's multiples from the shots, which must have no gain. It "
            "works best at near offsets.",
            "demultiple method=srme",
        ),
        (
            "If multiples are left at far offsets, add a step of demultiple method=radon. It also "
            "weakens the flanks of diffractions.",
            None,
        ),
    ]
