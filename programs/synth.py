from typing import Annotated, Literal

from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Model, Traces
from eigenwave.errors import InputError

_ZERO = Range(0, 0)


@program(
    example="ew-synth model=layers.toml x=3000:9000:30 offset=0:3000:60 nt=1001 out=line.h5\n"
    "ew-synth model=grid.h5 geometry=end-on x=0:5000:50 offset=100:2475:25 out=shots.h5",
    heavy=True,
    cpu_only=True,
)
def synth(
    *,
    model: Annotated[
        File | Model,
        About(
            "layers in TOML, for rays; a basin in TOML, for Kirchhoff sums; or a velocity grid, "
            "for finite differences. docs/models.md describes the files"
        ),
    ],
    geometry: Annotated[
        Literal["cmp", "end-on", "split"], About("CMP gathers, or shots with one or two sides")
    ] = "cmp",
    x: Annotated[Range, About("positions of the CMPs, or of the shots", "m", kind="layout")],
    offset: Annotated[
        Range, About("receiver minus source; a split spread mirrors them", "m", kind="layout")
    ] = _ZERO,
    nt: Annotated[int, About("samples in a trace", least=2, most=1_000_000)] = 1001,
    dt: Annotated[float, About("sample interval", "s", above=0, kind="any")] = 0.004,
    wavelet: Annotated[Literal["ricker", "gabor"], About("a zero-phase wavelet")] = "ricker",
    frequency: Annotated[
        float, About("the wavelet's peak frequency", "Hz", above=0, kind="highest frequency")
    ] = 25.0,
    spreading: Annotated[
        Literal["2d", "3d", "none"], About("amplitude decay: of a line source, a point, or none")
    ] = "2d",
    truth: Annotated[
        Output | None, About("also write the exact t0, beta, k_n, k_nip and q at the midpoints")
    ] = None,
    truth_offset: Annotated[
        float | None,
        About("make those the common-offset attributes of this offset", "m", kind="offset"),
    ] = None,
    wave: Annotated[Literal["pp", "ps"], About("ps rays come up at each layer's vs")] = "pp",
    grid: Annotated[Output | None, About("also write the velocities on a grid, to plot")] = None,
    mode: Annotated[
        Literal["shots", "exploding"], About("on a grid: shots, or exploding reflectors heard at x")
    ] = "shots",
    source_z: Annotated[
        float, About("on a grid: the sources' depth below the surface", "m", kind="any")
    ] = 0.0,
    receiver_z: Annotated[float, About("on a grid: that of the receivers", "m", kind="any")] = 0.0,
    surface: Annotated[
        Literal["absorbing", "free", "ghosts"],
        About("on a grid: free gives ghosts and surface multiples, and ghosts only the former"),
    ] = "absorbing",
    spacing: Annotated[
        float | None,
        About("of the finite differences; by default the model's", "m", above=0, kind="any"),
    ] = None,
    step: Annotated[
        float | None,
        About("their longest time step; by default a stable one", "s", above=0, kind="interval"),
    ] = None,
    margin: Annotated[
        float | None,
        About(
            "grid to keep beside each spread; by default all in earshot",
            "m",
            least=0,
            kind="length",
        ),
    ] = None,
) -> Traces:
    """Model a line by rays through layers, Kirchhoff sums over a basin, or finite differences.

    Rays give primary reflections and diffractions. Every branch of a multivalued arrival is kept,
    with its phase shift at caustics. Amplitude is the reflector's strength times the geometrical
    spreading, capped near caustics. A basin has many beds, faults and diffractors in a smooth
    velocity, and its traces hold every diffraction and crossing event. Finite differences give the
    whole acoustic wavefield of a line source, with absorbing edges, or under a free surface as at
    sea. surface=ghosts gives that same line without its surface multiples: its true primaries.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.data.dataset import TimeAxis
    from eigenwave.geometry.acquisition import regular
    from eigenwave.modelling.finite_differences import Recording, model_waves
    from eigenwave.modelling.wavelets import Wavelet

    acquisition = regular(geometry, x.values("x"), offset.values("offset"))
    axis, source = TimeAxis(0.0, dt, nt), Wavelet(wavelet, frequency)
    recording = Recording(source_z, receiver_z, spacing, step, margin, mode, surface)
    if isinstance(model, Model):
        if truth or grid or wave != "pp":
            raise InputError("truth=, grid= and wave= are for layered models in TOML")
        if mode == "exploding" and offset != _ZERO:
            raise InputError("an exploding reflector has no offsets; leave offset= out")
        ignored("spreading truth_offset", "on finite differences")
        if mode == "exploding":
            ignored("geometry source_z", "on exploding reflectors")
        return model_waves(model, acquisition, axis, source, recording)
    if model.path.suffix.lower() in (".npy", ".bin", ".sgy", ".segy", ".rsf"):
        raise InputError(f"model={model}: convert a velocity grid with ew-import first")
    if recording != Recording():
        raise InputError(
            "mode=, source_z=, receiver_z=, surface=, spacing=, step= and margin= are for a "
            "velocity grid; write one with grid=, and give that as model="
        )

    from eigenwave.formats.basins import is_basin, read_basin

    if is_basin(model):
        from eigenwave.modelling.kirchhoff import Sampled, model_basin

        if truth or truth_offset is not None or wave != "pp" or spreading != "2d":
            raise InputError(
                "truth=, truth_offset=, wave= and spreading= are for layered models. A basin's "
                "true section is its line with offset=0"
            )
        basin = read_basin(model)
        traces = model_basin(basin, acquisition, axis, source)
        if grid:
            grid.save(Sampled.of(basin, frequency).model)
        return traces

    from eigenwave.formats.layered import read_layers
    from eigenwave.modelling.synthesis import synthesise
    from eigenwave.modelling.truth import true_horizons, true_offset_horizons

    if not truth:
        ignored("truth_offset", "without truth=")
    layers, converted, midpoints = read_layers(model), wave == "ps", acquisition.midpoints()
    traces = synthesise(layers, acquisition, axis, source, spreading, True, converted)
    if truth and truth_offset is None and not converted:
        truth.save(true_horizons(layers, midpoints))
    elif truth:
        truth.save(true_offset_horizons(layers, midpoints, truth_offset or 0.0, converted))
    if grid:
        grid.save(layers.on_grid(*acquisition.extent()))
    return traces
