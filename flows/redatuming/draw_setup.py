from typing import Any

from eigenwave.flow import Model, Stream, Traces, program


@program()
def draw_setup(model: Model, traces: Traces) -> Stream:
    """Draw the sources and the live receivers over the velocity."""
    from matplotlib.figure import Figure

    import eigenwave as ew

    figure = Figure((9, 4), dpi=150, layout="constrained")
    axes = figure.subplots()
    figure.colorbar(ew.draw(axes, model), label="Velocity (m/s)", pad=0.015)
    look: dict[str, Any] = {"mec": "black", "scalex": False, "scaley": False}
    receivers = (traces[name][traces.live] for name in ("receiver_x", "receiver_z"))
    axes.plot(*receivers, "v", color="white", ms=5, label="Receivers", mew=0.4, **look)
    for strong, size, label in ((False, 2.5, "Line source"), (True, 10, "Point sources")):
        x, z = (model["reflectivity"] > 0.5 * strong).nonzero()
        at = model["x"][x], model["z"][z]
        axes.plot(*at, "D", color="#D55E00", ms=size, label=label, mew=0.4 * strong, **look)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return Stream(lambda file: figure.savefig(file, format="png"))
