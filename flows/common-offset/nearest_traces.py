from eigenwave.flow import Section, Traces, program


@program()
def nearest_traces(traces: Traces, section: Section, *, within: float = 34.0) -> Section:
    """The recorded traces of a common-offset section, with zeros where none is `within` it."""
    import numpy as np

    away = np.abs(np.abs(traces.offset) - abs(section.settings["offset"]))
    beside = np.abs(traces.midpoint - section.x[:, None]) <= np.diff(section.x).min() / 2
    away = np.where(beside & traces.live, away, np.inf)
    data = traces.data[away.argmin(axis=1)] * (away.min(axis=1, keepdims=True) <= within)
    return Section({"x": section.x, "time": section.time, "data": data})
