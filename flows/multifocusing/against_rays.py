from eigenwave.flow import Curves, File, program


@program()
def against_rays(model: File, *, x: float) -> Curves:
    """The operators' times around one midpoint, with its exact attributes, beside those of rays.

    The errors are over ellipses that reach twice as far in half-offset as in midpoint.
    """
    import numpy as np

    import eigenwave as ew
    from eigenwave.modelling.synthesis import trace_events

    layers = ew.read_layers(model)
    dx, h = np.meshgrid(np.arange(-600.0, 601, 20), np.arange(0.0, 1201, 20))
    events = trace_events(layers, ew.Acquisition((x + dx - h).ravel(), (x + dx + h).ravel()))
    rays = np.full(dx.size, np.inf)
    np.minimum.at(rays, events.trace, events.time)
    rays = rays.reshape(dx.shape)

    truth = ew.true_horizons(layers, np.array([x]))
    exact = [truth[name][0, 0, 0] for name in ("t0", "beta", "k_n", "k_nip")]
    names = ["hyperbolic", "paraxial", "multifocusing", "nonhyperbolic"]
    times = {n: ew.traveltime(dx, h, layers.velocities[0], *exact, operator=n)[0] for n in names}
    aperture = np.arange(40.0, 601, 20)
    inside = np.hypot(dx, h / 2) <= aperture[:, None, None]
    error = [[np.sqrt(np.mean((times[n] - rays)[i] ** 2)) for i in inside] for n in names]

    arrays = {
        "x": (x + dx[0], "x", "m", "Midpoint"),
        "h": (h[::20, 0], "h", "m", "Half-offset"),
        "rays": (rays[::20], "h x", "s", "Traveltime"),
        "multifocusing": (times["multifocusing"][::20], "h x", "s", "Traveltime"),
        "operator": (np.array(names, "S"), "operator", "1", "Operator"),
        "aperture": (aperture, "aperture", "m", "Aperture"),
        "error": (1000 * np.array(error), "operator aperture", "ms", "Rms error in time"),
    }
    return Curves(
        {name: values for name, (values, *_) in arrays.items()},
        {"x0": x, "t0": exact[0]},
        extras={n: ew.Quantity(tuple(d.split()), *text) for n, (_, d, *text) in arrays.items()},
    )
