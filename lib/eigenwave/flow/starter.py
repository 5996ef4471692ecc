"""The SConstruct that `ew new` writes: each finding about the line, with its reason above it."""

import json
import textwrap
from collections.abc import Sequence

import numpy as np

from eigenwave.data.functions import Surface, format_number, rounded
from eigenwave.data.kinds import Traces
from eigenwave.flow import starter_at_sea
from eigenwave.formats.written_tables import guide_text
from eigenwave.geometry.gathers import gathers_of, usual_step
from eigenwave.geometry.scale import digits_of
from eigenwave.survey.findings import Findings

GUIDE_TABLE = "guide.csv"

# The width of the written script, in columns.
_WIDTH = 100
# Up to this many input files are listed one to a line. More are packed.
_MOST_LINES = 8
# If no shot has this many traces, a shot shows little, and a CMP is drawn in its place.
_LEAST_SHOT = 12
# A shot counts as full if it has this share of the traces of the largest.
_FULL_SHOT = 0.9
# The section of near offsets takes in further channels until it has this many traces.
_NEAR_TRACES = 40
# Velocity spectra run from this factor of the guide's lowest velocity to this of its highest.
_SPECTRUM_BELOW, _SPECTRUM_ABOVE = 0.6, 1.5

_FLOW = """\
# Build with `scons` or `ew build`. After an edit, only what it affects runs again.
# The numbers were read off the data: check them against figures/. Lengths are in metres and times
# in seconds, and `ew-NAME --help` explains each program.
from eigenwave.flow import Flow, Plot, Result

{reading}conditioning = [
{conditioning}]
Flow("{conditioned}", {line}, " | ".join(conditioning))

{search}{removal}
scan = dict({scan})
Flow("cmp", "gathers", "q-scan spectrum=spectra {spectra}", **scan)
Flow("initial", "cmp", "zo-scan", aperture=aperture, max_angle=max_angle)
Flow("refined", "gathers", "spg-opt attributes=initial | smooth")
Flow("stack", "gathers", "crs-stack attributes=refined")
Flow("stack.sgy", "stack", "export")

{plain}

Plot("before", {line}, "window {shot} | gain agc={agc} | plot title='Raw, with gain'")
Plot("after", "gathers", "window {shot} | plot title='Conditioned'")
Result("shot", ["before", "after"], "panels width=12 height=7")
Result("spectra", "plot title='Velocity spectra' width=12 height=7")
Result("stacks", ["nmo", "stack"], "plot layout=difference labels=NMO,CRS width=16 height=7")
Result("cmp", "plot title='CMP stack'")
Result("stack", "plot title='CRS stack'")
for field in ("noise", "semblance", "v_nmo", "beta"):
    Result(field, "stack", "plot", field=field)
{removed}{imaging}"""
_REMOVAL = """
removal = [
{steps}]
Flow("primaries", "conditioned", " | ".join(removal))

# A power of time levels the traces. Automatic gain would lift what is left of the multiples.
gain = "{gain}"
# To keep the multiples, read "conditioned" here.
Flow("gathers", "primaries", gain)
"""
_IMAGING = """
Flow("velocities", "stack", "velocity")
Flow("image", "stack", "migrate velocity=velocities")
Result("velocities", "plot title='Migration velocity'")
Result("image", "plot title='Migrated image'")

{water}Flow("model", "stack", "tomography picks=picks"{with_water})
Flow("depth", "gathers", "migrate velocity=model gathers=depth-gathers")
Flow("depth.sgy", "depth", "export")
# The stack gives the cleaner image of a noisy line, and the traces the truer one of complex ground.
Flow("depth-of-stack", "stack", "migrate velocity=model")
# Where the model is blank, hardly any ray passed, and its velocities are only carried on.
Result("model", "plot mask=0.1 title='Velocity model'")
Result("depth", "plot title='Image in depth'")
Result("depth-of-stack", "plot title='The CRS stack, migrated in depth'")
Result("picks", ["depth", "model", "picks"], "plot layout=overlay title='Model and picks'")
# In a right model the events of these gathers are flat. They bend down where it is too fast.
Result("depth-gathers", "plot title='Image gathers' width=12 height=7")
"""
_NMO = """\
# With no corridor, the scan is a plain NMO stack at the guide, to judge the CRS stack by.
Flow("nmo", "gathers", "q-scan", v0=v0, guide=guide, corridor=0, max_offset=max_offset)"""
_NO_NMO = """\
# Without a guide, the plain stack to judge the CRS stack by is at the near-surface velocity.
Flow("nmo", "gathers", "q-scan", v0=v0, guide=v0, corridor=0, max_offset=max_offset)"""


def starter_flow(traces: Traces, found: Findings, files: Sequence[str], reading: str | None) -> str:
    """The text of an SConstruct for the line in `files`.

    `reading` is the command that imports or joins the files, or None if they are one dataset.
    """
    names = [json.dumps(file, ensure_ascii=False) for file in files]
    source = names[0] if len(names) == 1 else _listed(names)
    warning = _comment(f"Warning: {feet_warning(found)}.") if found.feet else ""
    if found.sea:
        warning += _comment(starter_at_sea.about_the_sea(found.sea, found.demultiple))
    velocities = "guide=guide, corridor=corridor, vmin=vmin, " if found.guide else ""
    return _FLOW.format(
        reading=warning + (f'Flow("line", {source}, {json.dumps(reading)})\n\n' if reading else ""),
        line='"line"' if reading else source,
        conditioning=_commands(_conditioning(found)),
        conditioned="conditioned" if found.demultiple else "gathers",
        removal=_removal(found),
        removed=_demultiple_figures(traces, found),
        search="".join(
            _comment(reason) + (f"{line}\n" if line else "") for reason, line in _search(found)
        ),
        scan=f"v0=v0, {velocities}max_offset=max_offset",
        spectra=_spectra(found),
        plain=_NMO if found.guide else _NO_NMO,
        imaging=_imaging(traces, found),
        shot=_shot(traces),
        agc=format_number(found.agc),
    )


def _commands(steps: list[tuple[str, str | None]]) -> str:
    """Write commands as the items of a Python list, each under its reason as a comment."""
    text = ""
    for reason, command in steps:
        text += _comment(reason, "    ")
        if command:
            prefix = "f" if "{" in command else ""
            text += f'    {prefix}"{command}",\n'
    return text


def _removal(found: Findings) -> str:
    if not (plan := found.demultiple):
        return ""
    steps = starter_at_sea.removal(plan, guided=found.guide is not None)
    return _REMOVAL.format(steps=_commands(steps), gain=f"gain tpow={plan.tpow:g}")


def _imaging(traces: Traces, found: Findings) -> str:
    # A single CMP cannot be migrated, and velocities need reflections.
    if not found.guide or len(gathers_of(traces, "cmp")) < 2:
        return ""
    if not found.sea:
        return _IMAGING.format(water="", with_water="")
    reason = "The water keeps the velocity v0 down to the sea floor, which is given as x:depth."
    water = f'{_comment(reason)}water = "{starter_at_sea.sea_floor(found.sea)}"\n'
    return _IMAGING.format(water=water, with_water=", water=water")


def _demultiple_figures(traces: Traces, found: Findings) -> str:
    """The statements that draw the line before and after demultiple, and what was removed."""
    if not found.demultiple:
        return ""
    return starter_at_sea.FIGURES.format(
        spectra=_spectra(found),
        guide="guide" if found.guide else "v0",
        shot=_shot(traces),
        near=_near_offsets(traces),
    )


def _listed(names: Sequence[str]) -> str:
    """Write quoted names as a Python list: one to a line, or packed if there are many."""
    lines: list[str] = []
    for name in names:
        if len(names) > _MOST_LINES and lines and len(lines[-1]) + len(name) + 2 <= _WIDTH:
            lines[-1] += f" {name},"
        else:
            lines.append(f"    {name},")
    return "\n".join(["[", *lines, "]"])


def feet_warning(found: Findings) -> str:
    return (
        f"the lengths look like feet: {', and '.join(found.feet)}. If they are, start again with "
        "units=feet, which is a parameter of ew-import"
    )


def guide_table(found: Findings) -> str | None:
    """The content of `GUIDE_TABLE`, if the guide varies along the line."""
    if not (found.guide and _varies(found.guide.trend)):
        return None
    return guide_text(found.guide.trend)


def _varies(trend: Surface) -> bool:
    return len(trend.x) > 1


def _comment(text: str, indent: str = "") -> str:
    start = indent + "# "
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=start) + "\n"


def _conditioning(found: Findings) -> list[tuple[str, str | None]]:
    """Each reason, and the command that follows from it, if any does."""
    steps: list[tuple[str, str | None]] = []
    for edit in found.edits:
        when = " late in the record" if edit.time else ""
        reason = (
            f"Traces over {edit.factor:g} times louder or quieter{when} than others of their "
            f"offset are bad: {edit.killed.sum()} of the {found.examined} that were examined."
        )
        window = f" time={edit.time}" if edit.time else ""
        steps.append((reason, f"mute outliers={edit.factor:g}{window} method=plain"))
    if not found.edits:
        steps.append(
            (f"None of the {found.examined} traces examined is bad, so none is killed.", None)
        )
    reason = (
        "In this band the reflections line up best, against the noise below it and above it."
        if found.guide
        else "This band holds most of the energy. No reflection was found to choose it by."
    )
    steps.append((reason, "bandpass low={:g} high={:g}".format(*found.cleaning.band)))
    if found.cleaning.mute:
        reason = "The first breaks would outshine shallow reflections. The pairs are offset:time."
        steps.append((reason, f"mute top={found.cleaning.mute} taper={found.cleaning.taper:g}"))
    else:
        steps.append(("No first breaks were found, so nothing is muted.", None))
    if found.demultiple:
        # The gain follows the demultiple, and no ground roll reaches a streamer.
        return steps
    gain = f"gain agc={found.agc:g}"
    steps.append(("Gain over about a dozen periods lets every trace and time count alike.", gain))
    if not (roll := found.cleaning.ground_roll):
        steps.append(("Ground roll could not be measured, and is not filtered.", None))
    elif found.cleaning.dip_filter:
        reason = (
            f"Slow waves hold {roll.share:.0%} of the energy in this band, and reflections line up "
            "better without them."
        )
        steps += [
            (reason, f"fk velocity={roll.velocity:g}"),
            ("The gain makes up for what that took.", gain),
        ]
    else:
        reason = (
            f"Slow waves hold {roll.share:.0%} of the energy in this band: not worth a dip filter."
        )
        steps.append((reason, None))
    return steps


def _search(found: Findings) -> list[tuple[str, str | None]]:
    """Each reason, and the assignment that follows from it."""
    if found.v0_given:
        about_v0 = "v0 is the near-surface velocity, as it was given."
    elif found.direct:
        about_v0 = "v0, the near-surface velocity, is an estimate from the direct wave."
    else:
        about_v0 = (
            "v0, the near-surface velocity, is an estimate from the shallowest reflection, as no "
            "direct wave shows it. Beta and the curvatures depend on it."
        )
    steps: list[tuple[str, str | None]] = [(about_v0, f'v0 = "{found.v0}"')]
    if guide := found.guide:
        about = "The guide is the best smooth path through the velocity spectra, "
        about += "at each of several places." if _varies(guide.trend) else "as time:velocity."
        why = ", which holds the spectra's peaks and leaves room for dip."
        if guide.tight:
            why = " only, since a CMP of this line has too few offsets to tell a velocity by."
        steps += [
            (about, f'guide = "{GUIDE_TABLE if _varies(guide.trend) else guide.trend.curves[0]}"'),
            (f"Picks may depart from it by this fraction{why}", f"corridor = {guide.above:g}"),
            (
                f"They may lie only {guide.below:.0%} below it, since multiples and linear noise "
                "are slower.",
                f'vmin = "{guide.velocities().vmin}"',
            ),
        ]
    else:
        steps.append(
            ("No reflection stands above noise in the spectra, so there is no guide.", None)
        )
    chosen = found.apertures
    if chosen.correlation is None:
        how = "The line has too few shots to test it on withheld ones."
        dips = "This limit on the emergence angle, in degrees, leaves out only dips that alias."
    else:
        how = f"It predicts withheld shots best, with a correlation of {chosen.correlation:.2f}."
        dips = "No other limit on the emergence angle, in degrees, predicts them clearly better."
    return [
        *steps,
        (
            "Beyond these offsets, moveout stretches a wavelet by nearly half.",
            f'max_offset = "{found.max_offset}"',
        ),
        (
            f"The aperture is the most that the stack may reach sideways, as time:width. {how}",
            f'aperture = "{chosen.aperture}"',
        ),
        (dips, f"max_angle = {chosen.max_angle:g}"),
    ]


def _spectra(found: Findings) -> str:
    """The parameters of `q-scan` for velocity spectra: supergathers as wide as the survey used, and
    a range of velocities that shows what lies beside the corridor."""
    words = f"spectrum_cmps={found.supergather}"
    if found.guide:
        speeds = [v for curve in found.guide.trend.curves for v in curve.values]
        low = rounded(_SPECTRUM_BELOW * min(speeds), 2)
        high = rounded(_SPECTRUM_ABOVE * max(speeds), 2)
        words += f" spectrum_v={low:g}:{high:g}"
    return words


def _shot(traces: Traces) -> str:
    """The parameters of `window` that select a full shot near the middle of the line."""
    shots = gathers_of(traces, "source")
    most = max(map(len, shots))
    if most < _LEAST_SHOT:
        return f"x={np.median(traces.midpoint[traces.live]):.10g}"
    full = [rows for rows in shots if len(rows) >= _FULL_SHOT * most]
    at = traces["source_x"][full[len(full) // 2]]
    # The range is widened by more than its ends are rounded.
    digits = 3 + digits_of(traces)
    first, last = at.min() - 5 * 10.0**-digits, at.max() + 5 * 10.0**-digits
    return f"key=source_x values={first:.{digits}f}:{last:.{digits}f}"


def _near_offsets(traces: Traces) -> str:
    """The parameter of `window` that selects the nearest channel, or on a line of few shots enough
    channels to see."""
    offset = traces.offset[traces.live]
    order = np.argsort(np.abs(offset), kind="stable")
    nearest = offset[order][np.sign(offset[order]) != -np.sign(np.median(offset) or 1)]
    ends, slack = nearest[:_NEAR_TRACES], usual_step(offset) / 2
    digits = 1 + digits_of(traces)
    return f"offset={ends.min() - slack:.{digits}f}:{ends.max() + slack:.{digits}f}"
