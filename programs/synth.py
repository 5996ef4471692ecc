from typing import Annotated, Literal

from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.functions import Range
from eigenwave.data.kinds import Traces


@program(example="ew-synth model=layers.toml x=3000:9000:30 offset=0:3000:60 nt=1001 out=line.h5")
def synth(
    *,
    model: Annotated[File, About("constant-velocity layers and diffractors, in TOML")],
    geometry: Annotated[
        Literal["cmp", "end-on", "split"], About("CMP gathers, or shots with one or two sides")
    ] = "cmp",
    x: Annotated[Range, About("positions of the CMPs, or of the shots", "m")],
    offset: Annotated[Range, About("receiver minus source; a split spread mirrors them", "m")],
    nt: Annotated[int, About("samples in a trace", least=2, most=1_000_000)] = 1001,
    dt: Annotated[float, About("sample interval", "s", above=0)] = 0.004,
    wavelet: Annotated[Literal["ricker", "gabor"], About("a zero-phase wavelet")] = "ricker",
    frequency: Annotated[float, About("the wavelet's peak frequency", "Hz", above=0)] = 25.0,
    spreading: Annotated[
        Literal["2d", "3d", "none"], About("amplitude decay: of a line source, a point, or none")
    ] = "2d",
    truth: Annotated[
        Output | None, About("also write the exact t0, beta, k_n, k_nip and q at the midpoints")
    ] = None,
    grid: Annotated[Output | None, About("also write the velocities on a grid, to plot")] = None,
) -> Traces:
    """Model primary reflections and diffractions by ray tracing.

    Every branch of a multivalued arrival is kept, with its phase shift at caustics. Amplitude is
    the reflector's strength times the geometrical spreading, capped near caustics.
    """
    from eigenwave.data.dataset import TimeAxis
    from eigenwave.formats.layered import read_layers
    from eigenwave.modelling.acquisition import regular
    from eigenwave.modelling.synthesis import synthesise, true_horizons
    from eigenwave.modelling.wavelets import Wavelet

    layers = read_layers(model)
    acquisition = regular(geometry, x.values("x"), offset.values("offset"))
    axis, source = TimeAxis(0.0, dt, nt), Wavelet(wavelet, frequency)
    traces = synthesise(layers, acquisition, axis, source, spreading, lazy=True)
    if truth:
        truth.save(true_horizons(layers, acquisition.midpoints()))
    if grid:
        grid.save(layers.on_grid(*acquisition.extent()))
    return traces
