"""How a dataset is to be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from eigenwave.data.functions import Range
from eigenwave.data.kinds import Horizons

Form = Literal[
    "image", "dips", "wiggle", "curves", "points", "fold", "chart", "elevation", "map", "spectrum"
]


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
    gather: str | None = None
    """The gathers that stand side by side: shot, receiver, cmp, a header word, or none."""
    values: Sequence[Range | float] | None = None
    """The numbers of the gathers to show."""
    x: str | Sequence[str] | None = None
    y: str | Sequence[str] | None = None
    """Arrays or header words to draw against `x`, which is one name or has one for each."""
    series: str | Sequence[str] | None = None
    """What tells one curve from another."""
    log: Literal["x", "y", "xy"] | None = None
    markers: bool | None = None
    legend: Sequence[str] | bool | None = None
    """Names for the series, in their order; or False for no legend."""
    xlabel: str | None = None
    ylabel: str | None = None
    scale: Literal["shared", "each"] | None = None
    """Whether panels of one field have one colour scale, as is usual, or each its own."""

    def over(self, fallback: "Style") -> "Style":
        """With what it leaves open taken from another style."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(fallback, **given)


def listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
