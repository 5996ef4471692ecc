"""How traveltime and semblance respond to each attribute at one sample, after Cruz et al."""

import numpy as np

from eigenwave.crs.sections import read_events, require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array
from eigenwave.data.kinds import Curves, Section, Traces
from eigenwave.data.quantities import SECTION, Quantity
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import matched
from eigenwave.geometry.scale import digits_of
from eigenwave.moveout.attributes import (
    Attributes,
    C,
    by_attributes,
    to_attributes,
    to_coefficients,
)
from eigenwave.moveout.choice import Choice, operator_of
from eigenwave.moveout.operator import INSTANT, evaluate
from eigenwave.search.batch import Batch
from eigenwave.search.picks import Picks
from eigenwave.search.sweep import Sweep

# Each curve has this many points. The count is odd, so that the unchanged value is among them.
_POINTS = 61
_SYMBOLS = {"beta": "β", "k_n": "K_N", "k_nip": "K_NIP"}


def sensitivity(
    traces: Traces,
    attributes: Section,
    x: float,
    time: float,
    given: Overrides = Overrides(),
    operator: Choice = "hyperbolic",
    change: float = 0.5,
) -> Curves:
    """Vary β, K_N and K_NIP at the sample of `attributes` nearest to `x` (m) and `time` (s).

    Each curvature changes by up to `change` times K_NIP either way. β changes by up to that share
    of itself, or of 10° if that is more. `given` overrides the section's apertures and window, and
    `operator` chooses the traveltime formula.

    For NAME among `beta`, `k_n` and `k_nip`, the result holds the derivative `dt_dNAME`, the
    moveout `traveltime_NAME` as that attribute changes, and the slice `semblance_NAME`. It also
    holds the surface `traveltime`, and the maps `semblance_beta_k_n` and `semblance_beta_k_nip`.
    """
    require_attributes(attributes)
    traces = matched(traces, attributes)
    places = []
    for name, at, axis in (("x", x, attributes.x), ("time", time, attributes.time)):
        if not max(axis.min(), INSTANT if name == "time" else -np.inf) <= at <= axis.max():
            raise InputError(
                f"{name}={at:g} must lie in the section, {axis.min():g}:{axis.max():g}"
            )
        places.append(np.abs(axis - at).argmin(axis=0, keepdims=True))
    section, sample = attributes.take("x", places[0]), int(places[1][0])
    setup = inherit(section, traces, given)
    t0, v0, chosen = setup.time[sample], setup.v0[0], operator_of(operator)
    p = read_events(section, setup, 0).p[0, sample]
    here = to_attributes(p, t0, v0)._asdict()
    spans = dict.fromkeys(here, change * abs(here["k_nip"]))
    spans["beta"] = change * max(abs(here["beta"]), 10)

    def moved(**steps: Array) -> Array:
        """The coefficients, with the named attributes moved by these shares of their spans."""
        values = np.broadcast_arrays(
            *(here[name] + spans[name] * steps.get(name, 0) for name in here)
        )
        return to_coefficients(Attributes(*values), t0, v0)

    dx = np.linspace(-1, 1, _POINTS) * setup.aperture[sample]
    largest = min(setup.max_offset[sample], np.abs(traces.offset).max())
    offset, few = np.linspace(0, largest, _POINTS), np.linspace(0, largest, 4)
    few = few.round(2 * digits_of(traces))
    surface, slopes = evaluate(chosen.formula(False), (dx, few[:, None] / 2), t0, v0, p)
    slopes = by_attributes(slopes, p, t0, v0)
    shares, fine = np.array([-1.0, 0.0, 1.0]), np.linspace(-1, 1, _POINTS)
    arrays, extras = {}, {}

    def put(
        name: str, values: Array, dims: str, units: str, label: str, signed: bool = False
    ) -> None:
        arrays[name], extras[name] = values, Quantity(tuple(dims.split()), units, label, signed)

    put("dx", dx, "dx", "m", "Midpoint displacement")
    put("offset", offset, "offset", "m", "Offset")
    put("offsets", few, "offsets", "m", "Offset")
    put("change", change * shares, "change", "1", "Change")
    put(
        "traveltime",
        evaluate(chosen.formula(False), (dx[:, None], offset / 2), t0, v0, p)[0],
        "dx offset",
        "s",
        "Traveltime",
    )
    put("traveltimes", surface, "offsets dx", "s", "Traveltime")
    trials = {}
    for k, (name, symbol) in enumerate(_SYMBOLS.items()):
        units = "s/degree" if name == "beta" else "s·m"
        put(f"dt_d{name}", slopes[k], "offsets dx", units, f"∂T/∂{symbol}", signed=True)
        # Each is drawn along the direction in which it acts.
        line, dim = ((0, offset / 2), "offset") if k == C else ((dx, 0), "dx")
        times = [
            evaluate(chosen.formula(False), tuple(map(np.asarray, line)), t0, v0, q)[0]
            for q in moved(**{name: shares})
        ]
        put(
            f"traveltime_{name}",
            np.array(times),
            f"change {dim}",
            "s",
            f"Traveltime as {symbol} changes",
        )
        put(name, here[name] + spans[name] * fine, name, SECTION[name].units, SECTION[name].label)
        trials[name] = moved(**{name: fine})
    trials["beta k_nip"] = moved(beta=fine[:, None], k_nip=fine)
    trials["beta k_n"] = moved(beta=fine[:, None], k_n=fine)

    def work(batch: Batch) -> dict[str, Array]:
        found, scanner = {}, batch.scanner(setup.ellipse())
        for name, q in trials.items():
            picks = Picks.of(np.full(q[..., 0].size, sample), q.reshape(-1, 3))
            scanner.choose(picks)
            found[name] = picks.semblance.reshape(q.shape[:-1])
        return found

    for dims, values in Sweep(traces, setup, chosen).run(work, "semblance").items():
        put("semblance_" + dims.replace(" ", "_"), np.asarray(values)[0], dims, "1", "Semblance")
    settings = {"x0": setup.x[0], "t0": t0}
    settings |= {f"found_{name}": float(v) for name, v in here.items()}
    return Curves(arrays, settings, extras=extras)
