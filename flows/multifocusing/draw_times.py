from typing import TYPE_CHECKING

from eigenwave.flow import Curves, program

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@program()
def draw_times(curves: Curves) -> "Figure":
    """Draw the multifocusing times as dots on the curves from ray tracing."""
    from matplotlib.figure import Figure

    figure = Figure((9, 5.6), dpi=150, layout="constrained")
    axes, x = figure.subplots(), curves["x"]
    for h, rays, times in zip(curves["h"], curves["rays"], curves["multifocusing"], strict=True):
        (line,) = axes.plot(x, rays, label=f"Rays at a half-offset of {h:g} m")
        axes.plot(x[::2], times[::2], ".", color=line.get_color())
    axes.plot([], [], "k.", label="Multifocusing")
    axes.plot(curves.settings["x0"], curves.settings["t0"], "k*", ms=12, label="Central point")
    axes.set(xlabel="Midpoint (m)", ylabel="Traveltime (s)")
    axes.invert_yaxis()
    axes.grid(color="0.9")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
