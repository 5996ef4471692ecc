"""How a dataset is to be drawn."""

from dataclasses import dataclass, replace
from typing import Literal

from eigenwave.data.kinds import Horizons

Form = Literal["image", "wiggle", "curves", "fold", "chart", "elevation", "map", "spectrum"]


@dataclass(frozen=True)
class Style:
    """Whatever is left as None is chosen from the data."""

    field: str | None = None
    form: Form | None = None
    title: str | None = None
    clip: float | None = None
    """The amplitude at which the colours, or the wiggles, saturate."""
    pclip: float | None = None
    limits: tuple[float, float] | None = None
    """Of the colour bar, or of the curves' axis."""
    mask: float | None = None
    """Attributes are hidden where semblance is below this."""
    cmap: str | None = None
    key: str | None = None
    """What the horizontal axis of traces shows."""
    truth: Horizons | None = None

    def over(self, fallback: "Style") -> "Style":
        """With what it leaves open taken from another style."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(fallback, **given)
