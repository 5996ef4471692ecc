"""What one step of the CRS chain hands to the next, inside its section."""

from dataclasses import dataclass, replace

import numpy as np

from eigenwave.coherence.aperture import Ellipse, make_ellipse
from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults
from eigenwave.data.arrays import Array
from eigenwave.data.dataset import Seismic
from eigenwave.data.functions import Curve, Varying
from eigenwave.data.kinds import Section
from eigenwave.errors import InputError
from eigenwave.moveout.attributes import (
    Attributes,
    C,
    c_of_q,
    q_of_c,
    to_attributes,
    to_coefficients,
    velocity_of_c,
)


@dataclass(frozen=True)
class Overrides:
    """Whatever is left as None is taken from the previous step, or else chosen from the data."""

    v0: Varying | None = None
    """Near-surface velocity in m/s, which may vary with x."""
    aperture: Varying | None = None
    """Half-width in midpoint, which may vary with time."""
    max_offset: Varying | None = None
    window: float | None = None
    taper: float | None = None


@dataclass(frozen=True)
class Setup:
    x: Array
    time: Array
    v0: Array
    aperture: Array
    max_offset: Array
    window: float
    taper: float
    period: float

    @property
    def grid(self) -> tuple[Array, Array]:
        """t0 and v0, shaped to go with arrays on (x, time)."""
        return self.time[None, :], self.v0[:, None]

    def ellipse(self, most: int = 2**31) -> Ellipse:
        return make_ellipse(self.aperture, self.max_offset, self.taper, most)


def inherit(section: Section, data: Seismic, given: Overrides) -> Setup:
    """The set-up that `section` was made with, changed by what is given, for work on `data`."""
    x, time, settings = section.x.astype(float), section.time.astype(float), section.settings

    def varying(name: str, value: Varying | None, at: Array) -> Array | None:
        if value is not None:
            return positive(name, Curve.of(value)(at))
        return section[name].astype(float) if name in section else None

    if (v0 := varying("v0", given.v0, x)) is None:
        raise InputError("the section does not say what near-surface velocity it used; give v0=")
    period = settings.get("period") or dominant_period(data)
    window = given.window or settings.get("window") or defaults.window(period, data.axis)
    check_window(window, data)
    if (aperture := varying("aperture", given.aperture, time)) is None:
        aperture = defaults.aperture(section, float(np.median(v0)), period)(time)
    if (max_offset := varying("max_offset", given.max_offset, time)) is None:
        max_offset = defaults.max_offset(time, float(v0.min()), period)(time)
    taper = settings.get("taper", defaults.TAPER) if given.taper is None else given.taper
    return Setup(x, time, v0, aperture, max_offset, window, taper, period)


def positive(name: str, values: Array) -> Array:
    if not np.all(values > 0):
        raise InputError(f"{name} must be positive everywhere, but reaches {values.min():g}")
    return values


def check_window(window: float, data: Seismic) -> None:
    length = data.axis.count * data.axis.interval
    if window > length:
        raise InputError(
            f"window={window:g} is longer than the traces, {length:g} s; it is in seconds"
        )


def read_coefficients(section: Section, setup: Setup, need_dips: bool = True) -> Array:
    """A section's attributes as (a, b, c), under the v0 that they were written for."""
    t0, v0 = setup.grid
    v0 = section["v0"][:, None] if "v0" in section else v0
    if all(name in section for name in Attributes._fields):
        return to_coefficients(Attributes(*(section[name] for name in Attributes._fields)), t0, v0)
    if "q" not in section:
        raise InputError("the section has no attributes; make it with q-scan and then zo-scan")
    if need_dips:
        raise InputError("the section has q, but not beta, k_n and k_nip; run zo-scan on it first")
    p = np.zeros((len(setup.x), len(setup.time), 3))
    p[..., C] = c_of_q(np.nan_to_num(section["q"], posinf=0, neginf=0), t0, v0)
    return p


def write_section(
    base: Section, setup: Setup, found: dict[str, Array], dips: bool = True
) -> Section:
    """`base`'s axes and bounds, with the set-up and what was found; `found["p"]` is (a, b, c)."""
    results = dict(found)
    p = results.pop("p")
    results |= {"q": q_of_c(p[..., C], *setup.grid), "v_nmo": velocity_of_c(p[..., C])}
    arrays = {name: base[name] for name in ("east", "north", "z", "vmin", "vmax") if name in base}
    arrays |= {"x": setup.x, "time": setup.time, "v0": setup.v0, "max_offset": setup.max_offset}
    if dips:
        results |= to_attributes(p, *setup.grid)._asdict()
        arrays["aperture"] = setup.aperture
    arrays |= {name: values.astype(np.float32) for name, values in results.items()}
    settings = {
        **base.settings,
        "window": setup.window,
        "taper": setup.taper,
        "period": setup.period,
    }
    return replace(base, arrays=arrays, settings=settings)
