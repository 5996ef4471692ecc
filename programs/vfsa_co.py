from typing import Annotated, Literal

from eigenwave.command import crs_parameters as crs
from eigenwave.command.declaration import About, Output, program
from eigenwave.data.functions import Curve, Range
from eigenwave.data.kinds import Section, Traces
from eigenwave.errors import InputError


def _velocity_at(end: str) -> About:
    return About(
        f"near-surface velocity at the {end}, for converted waves; by default v0", "m/s", above=0
    )


@program(
    example="ew-vfsa-co gathers.h5 offset=1000 v0=1500 aperture=150 offset_aperture=400 out=co.h5\n"
    "ew-vfsa-co gathers.h5 offset=100:2000:100 v_source=1800 v_receiver=900 out=regular.h5",
    reference="Garabito, Stoffa and Söllner (2013), Global optimization of the common-offset "
    "CRS-attributes: synthetic and field data application.",
    heavy=True,
)
def vfsa_co(
    traces: Traces,
    *,
    offset: Annotated[
        tuple[Range, ...] | None,
        About(
            "the signed offsets to stack; one gives a section, and several give prestack traces",
            "m",
            kind="offset",
        ),
    ] = None,
    x: Annotated[
        Range | None,
        About(
            "the output's midpoints; by default the bins that the data cover at that offset",
            "m",
            kind="position",
        ),
    ] = None,
    like: Annotated[
        Traces | None, About("instead of offset=, predict traces with the geometry of this dataset")
    ] = None,
    v0: Annotated[
        float | None,
        About(
            "near-surface velocity; by default it is estimated",
            "m/s",
            above=0,
            kind="surface velocity",
        ),
    ] = None,
    v_source: Annotated[float | None, _velocity_at("sources")] = None,
    v_receiver: Annotated[float | None, _velocity_at("receivers")] = None,
    reciprocity: Annotated[
        bool | None,
        About(
            "also use offsets of the opposite sign; by default yes, unless v_source and "
            "v_receiver differ"
        ),
    ] = None,
    aperture: Annotated[
        Curve | None,
        About(
            "half-width in midpoint; by default 70% of the Fresnel zone",
            "m",
            above=0,
            kind="length",
        ),
    ] = None,
    offset_aperture: Annotated[
        Curve | None,
        About("half-width in offset; by default twice aperture", "m", above=0, kind="length"),
    ] = None,
    window: crs.FirstWindow = None,
    taper: crs.Taper = None,
    bin: crs.Bin = None,
    topography: crs.Topography = None,
    method: crs.QuietMethod = "adaptive",
    search: Annotated[
        Literal["fast", "plain"],
        About(
            "plain anneals at every sample; fast anneals at a few samples, carries the results "
            "along the events, and finishes with Newton steps"
        ),
    ] = "fast",
    attributes: Annotated[
        Section | None, About("zero-offset attributes to start from, as from zo-scan")
    ] = None,
    steps: Annotated[
        int | None,
        About(
            "number of steps in each annealing; by default 400, or 1000 with search=plain",
            least=2,
            most=1_000_000,
        ),
    ] = None,
    temperature: Annotated[
        Range | None,
        About(
            "the first and the last temperature, which set the size of the moves as a fraction "
            "of each parameter's range; by default 1:1e-3, or 1:1e-5 with search=plain",
            above=0,
        ),
    ] = None,
    acceptance: Annotated[
        float | None,
        About(
            "how readily a worse move is accepted: the Metropolis temperature for "
            "-ln(semblance), as a multiple of temperature=; by default 10, or 100 with "
            "search=plain",
            least=0,
        ),
    ] = None,
    seed: crs.Seed = 0,
    max_angle: Annotated[
        float,
        About(
            "the largest emergence angle; it limits the mean of the sines of the angles at the "
            "source and the receiver",
            "degrees",
            least=0,
            most=90,
        ),
    ] = 80.0,
    max_curvature: Annotated[
        float,
        About(
            "the largest curvature of an event along the section, as a multiple of the slowest "
            "diffraction's",
            least=0,
        ),
    ] = 1.5,
    vmin: crs.Vmin = None,
    vmax: crs.Vmax = None,
    guide: crs.Guide = None,
    corridor: crs.Corridor = Curve.of(0.15),
    reject_multiples: crs.RejectMultiples = True,
    history: Annotated[
        Output | None,
        About("also write the annealing's convergence at one sample to this file, for ew-plot"),
    ] = None,
    history_x: Annotated[
        float | None, About("for history=, the midpoint of that sample", "m", kind="position")
    ] = None,
    history_time: Annotated[
        float | None, About("for history=, the time of that sample", "s", kind="time")
    ] = None,
    history_seeds: Annotated[
        int, About("for history=, the number of runs, each with its own seed", least=1, most=1000)
    ] = 20,
    noise_test: crs.NoiseTest = None,
) -> Section | Traces:
    """Stack common-offset sections, with five attributes from very fast simulated annealing.

    No velocity model is needed. An output position needs no input trace, so the program also fills
    gaps. vmin=, vmax= or guide= narrow the search to events that are hyperbolas in offset.
    """
    import numpy as np

    from eigenwave.command.invoking import ignored
    from eigenwave.crs.common_offset import OffsetStack
    from eigenwave.crs.grid import Velocities
    from eigenwave.crs.offset_search import SCHEDULES, OffsetSearch
    from eigenwave.crs.surface_velocity import estimate_v0
    from eigenwave.formats.velocities import read_corridor, read_guide
    from eigenwave.optimisers.vfsa import Schedule

    if bool(offset) == bool(like):
        raise InputError("give offset=, or like= for the geometry of other traces")
    if history and (like or history_x is None or history_time is None):
        raise InputError("history= needs offset=, history_x= and history_time=")
    if temperature and temperature.last > temperature.first:
        raise InputError(f"temperature={temperature} must fall")
    if guide is None:
        ignored("corridor reject_multiples", "without guide=")
    if not history:
        ignored("history_x history_time history_seeds", "without history=")
    if search == "plain":
        ignored("noise_test", "with search=plain")
    if like:
        ignored("x", "with like=")
    if v_source and v_receiver:
        ignored("v0", "with both v_source= and v_receiver=")
    v0 = v0 or (v_source and v_receiver) or estimate_v0(traces)
    usual = SCHEDULES[search]
    heat = temperature or Range(usual.first, usual.last)
    chance = usual.acceptance if acceptance is None else acceptance
    slowest, fastest, trend = (read_guide(each, traces) for each in (vmin, vmax, guide))
    how = OffsetSearch(
        v_source or v0,
        v_receiver or v0,
        aperture,
        offset_aperture,
        window,
        taper,
        reciprocity,
        topography,
        Velocities(
            slowest, fastest, None, trend, read_corridor(corridor, traces), reject_multiples
        ),
        max_angle,
        max_curvature,
        search,
        Schedule(steps or usual.steps, heat.first, heat.last, chance),
        seed,
        attributes,
        method,
        noise_test or "rate",
    )
    line = OffsetStack(traces, how, bin)
    if like:
        return line.predict(like)
    offsets = np.concatenate([part.values("offset") for part in offset or ()]).tolist()
    if history and history_x is not None and history_time is not None:
        history.save(line.convergence(offsets[0], history_x, history_time, history_seeds))
    positions = np.sort(x.values("x")) if x else None
    return (
        line.traces_at(offsets, positions)
        if len(offsets) > 1
        else line.section(offsets[0], positions)
    )
