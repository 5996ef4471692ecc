from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Traces
from eigenwave.errors import InputError


def _line(side: str) -> About:
    text = (
        f"zero the samples {side} than this time: offset:time pairs, or a table of x or cdp, "
        "offset and time"
    )
    return About(text, "s", kind="mute time", against="offset", table="mute")


@program(
    example="ew-mute line.h5 top=0:0.05,3000:1.9 out=muted.h5\n"
    "ew-mute line.h5 edits=edits.txt out=edited.h5\n"
    "ew-mute line.h5 key=tracf values=17,40:42 outliers=10 out=edited.h5"
)
def mute(
    traces: Traces,
    *,
    top: Annotated[Curve | File | None, _line("earlier")] = None,
    velocity: Annotated[
        float | None,
        About(
            "add |offset| / velocity to the time of top=, so that it follows first breaks",
            "m/s",
            above=0,
        ),
    ] = None,
    bottom: Annotated[Curve | File | None, _line("later")] = None,
    taper: Annotated[
        float | None,
        About(
            "length of the ramp at each mute, on the side that is kept; by default half a period",
            "s",
            least=0,
            kind="short duration",
        ),
    ] = None,
    edits: Annotated[
        File | None,
        About(
            "kill the traces listed in this table of shot and channel. A cell may be a number, a "
            "list such as 3,40-42, or * for all"
        ),
    ] = None,
    key: Annotated[
        str | None, About("kill the traces in which this header word or array has one of values=")
    ] = None,
    values: Annotated[
        tuple[Range, ...] | None, About("the values of key= to kill, such as 17,40:42")
    ] = None,
    outliers: Annotated[
        float | None,
        About(
            "kill traces that are this many times louder or quieter than others of similar offset",
            above=1,
        ),
    ] = None,
    time: Annotated[
        Range | None,
        About(
            "the time window in which outliers= compares traces; by default the whole record, "
            "and also its second half alone, to find late noise",
            "s",
            kind="time",
        ),
    ] = None,
    method: Annotated[
        Literal["local", "plain"],
        About(
            "how outliers= compares traces: local follows the trend with offset and allows for "
            "each shot's strength; plain compares each trace's rms with the median of its offset "
            "class"
        ),
    ] = "local",
) -> Traces:
    """Mute the start or the end of traces, and kill bad ones.

    Muted samples and dead traces do not count in the fold of a stack. Shots and channels are the
    header words fldr and tracf. The traces that outliers= kills are listed in a message.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import editing
    from eigenwave.conditioning.edit_lists import listed_traces, report_killed
    from eigenwave.conditioning.outliers import find_outliers
    from eigenwave.conditioning.selection import matching
    from eigenwave.formats.edit_lists import read_edits
    from eigenwave.formats.navigation.stations import read_mute

    if (key is None) != (values is None):
        raise InputError("key= and values= go together; give both")
    if not (top or velocity or bottom or edits or key or outliers):
        raise InputError(
            "give top=, velocity= or bottom= to mute, or edits=, key= or outliers= to kill"
        )
    if time and not outliers:
        raise InputError("time= is the window of outliers=; give that too")
    if not (top or velocity or bottom):
        ignored("taper", "without top=, velocity= or bottom=")
    if not outliers:
        ignored("method", "without outliers=")
    if edits:
        traces = editing.kill(traces, listed_traces(traces, read_edits(edits)))
    if key and values:
        traces = editing.kill(traces, matching(traces, key, values))
    if outliers:
        bad = find_outliers(traces, outliers, time, method)
        report_killed(traces, bad, "outliers=")
        traces = editing.kill(traces, bad)
    first, last = (
        editing.mute_times(traces, line) if line else None
        for line in (read_mute(top, traces), read_mute(bottom, traces))
    )
    if velocity:
        first = abs(traces.offset) / velocity + (0 if first is None else first)
    return editing.mute(traces, first, last, taper) if top or velocity or bottom else traces
