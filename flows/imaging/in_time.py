from eigenwave.flow import Model, Section, program


@program()
def in_time(model: Model, like: Section) -> Section:
    """The model's interval and rms velocities against vertical two-way time, as a section."""
    import numpy as np

    interval = []
    for velocity in model["velocity"][np.abs(model["x"] - like.x[:, None]).argmin(axis=1)]:
        time = np.cumsum(2 * np.diff(model["z"], prepend=0) / velocity)
        interval.append(np.interp(like.time, time, velocity))
    v_int = np.array(interval, np.float32)
    v_mig = np.sqrt(np.cumsum(v_int**2, axis=1) / np.arange(1, len(like.time) + 1))
    reflectivity = np.gradient(np.log(v_int), axis=1) / 2
    arrays = {"data": reflectivity, "v_int": v_int, "v_mig": v_mig.astype(np.float32)}
    return Section({"x": like.x, "time": like.time, **arrays})
