"""The limits on what parameters may ask for, which docs/parameters.md lists.

A slip of the decimal point in a step asks for a job that would never end, or fill the disk. Each
limit lies well above real use: lines of 100 km and 20,000 CMPs, with millions of traces of up to
16,000 samples. They are checked before anything is allocated.
"""

from eigenwave.errors import InputError

MOST_POSITIONS = 500_000
"""The most CMPs or shots along a line, or values in any other range."""
MOST_OFFSETS = 50_000
"""The most traces in one gather. A fibre-optic cable has some ten thousand channels."""
MOST_TRACES = 20_000_000
MOST_SAMPLES = 1_000_000
"""The most samples in a trace that Eigenwave makes."""
MOST_IN_ALL = 400_000_000_000
"""The most samples in one result, which take 1.6 TB."""
MOST_IN_MEMORY = 1_000_000_000
"""The most values in a result that is held whole in memory, such as velocity spectra."""
MOST_VELOCITIES = 10_000
MOST_RECORDED = 100_000_000
"""The most steps in the history of an annealing, over all its runs."""
MOST_STATIONS = 20_000
"""The most stations in one redatumed gather, whose operator grows as their square."""
MOST_CELLS, MOST_STEPS = 30_000_000, 1_000_000
"""The most grid cells, and the most time steps, in finite-difference modelling."""
# Interpolation may make `_MOST_GROWTH` times as many traces or samples as it is given, far more
# than data can support. `_CHEAP` more are allowed on top, since so few cost little.
_MOST_GROWTH, _CHEAP = 100, 10_000


def check_count(count: float, most: float, what: str, asked: str, cure: str) -> None:
    """Refuse a `count` above `most`. In the message, `what` is the thing counted, such as "traces",
    `asked` names the parameters that ask for it, and `cure` says what to do."""
    if not count <= most:
        size = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{asked} would make {size} {what}, over the limit of {most:,.0f}; {cure}")


def check_result(traces: float, samples: float, asked: str, cure: str) -> None:
    """Refuse a result with too many traces, too many samples in each, or too many in all."""
    check_count(traces, MOST_TRACES, "traces", asked, cure)
    check_count(samples, MOST_SAMPLES, "samples in a trace", asked, cure)
    check_count(traces * samples, MOST_IN_ALL, "samples", asked, cure)


def check_growth(made: float, given: int, what: str, asked: str, cure: str) -> None:
    """Refuse to interpolate far too many traces or samples from `given` others."""
    check_count(made, _MOST_GROWTH * given + _CHEAP, f"{what} out of {given:,}", asked, cure)


def check_new_traces(made: float, given: tuple[int, ...], asked: str) -> None:
    """Refuse to predict too many traces from data of the shape `given`, on the same time axis."""
    cure = "widen the steps, which are in metres"
    check_growth(made, given[0], "traces", asked, cure)
    check_count(made, MOST_TRACES, "traces", asked, cure)
    check_count(made * given[1], MOST_IN_ALL, "samples", asked, cure)
