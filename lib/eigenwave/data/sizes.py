"""The limits on what parameters may ask for, which docs/parameters.md lists.

A slip of the decimal point in a step asks for a job that would never end, or fill the disk. Each
limit lies well above real use: lines of 100 km and 20,000 CMPs, with millions of traces of up to
16,000 samples. They are checked before anything is allocated.
"""

from eigenwave.errors import InputError

MOST_POSITIONS = 500_000
"""CMPs or shots along a line, or the values of any other range."""
MOST_OFFSETS = 50_000
"""Traces in one gather. A fibre-optic cable has some ten thousand channels."""
MOST_TRACES = 20_000_000
MOST_SAMPLES = 1_000_000
"""In one trace that is made here."""
MOST_IN_ALL = 400_000_000_000
"""Samples in one result, which is 1.6 TB."""
MOST_IN_MEMORY = 1_000_000_000
"""Values in a result that is held whole, such as velocity spectra."""
MOST_VELOCITIES = 10_000
MOST_RECORDED = 100_000_000
"""Steps in the history of an annealing, over all its runs."""
MOST_STATIONS = 20_000
"""In one redatumed gather, whose operator grows as their square."""
MOST_CELLS, MOST_STEPS = 30_000_000, 1_000_000
"""Of finite differences: in the grid, and in time."""
# Data can be interpolated a few times as finely as they were recorded. Beyond this factor nothing
# is gained, but so many more are allowed besides, since they cost little.
_MOST_GROWTH, _CHEAP = 100, 10_000


def check_count(count: float, most: float, what: str, asked: str, cure: str) -> None:
    """`asked` names the parameters that make `count` of `what`."""
    if not count <= most:
        size = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{asked} would make {size} {what}, over the limit of {most:,.0f}; {cure}")


def check_result(traces: float, samples: float, asked: str, cure: str) -> None:
    """For a result of so many traces, each of so many samples."""
    check_count(traces, MOST_TRACES, "traces", asked, cure)
    check_count(samples, MOST_SAMPLES, "samples in a trace", asked, cure)
    check_count(traces * samples, MOST_IN_ALL, "samples", asked, cure)


def check_growth(made: float, given: int, what: str, asked: str, cure: str) -> None:
    """For traces or samples that are interpolated from `given` others."""
    check_count(made, _MOST_GROWTH * given + _CHEAP, f"{what} out of {given:,}", asked, cure)


def check_new_traces(made: float, given: tuple[int, ...], asked: str) -> None:
    """For traces that are predicted from data of the shape `given`, on their time axis."""
    cure = "widen the steps, which are in metres"
    check_growth(made, given[0], "traces", asked, cure)
    check_count(made, MOST_TRACES, "traces", asked, cure)
    check_count(made * given[1], MOST_IN_ALL, "samples", asked, cure)
