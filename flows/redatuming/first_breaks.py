from eigenwave.flow import Model, Traces, program


@program()
def first_breaks(shot: Traces) -> Model:
    """A constant velocity around the stations: the slope of the first breaks against offset."""
    import sys

    import numpy as np
    from scipy.stats import theilslopes

    size = np.abs(shot["data"])
    onset = shot.time[np.argmax(size > 0.2 * size.max(axis=1, keepdims=True), axis=1)]
    velocity = round(1 / theilslopes(onset, np.abs(shot.offset)).slope, -1)
    print(f"first-breaks: {velocity:g} m/s", file=sys.stderr)
    x, z = (np.array([shot[n].min(), shot[n].max()]) for n in ("receiver_x", "receiver_z"))
    return Model({"x": x, "z": z, "velocity": np.full((2, 2), velocity)})
