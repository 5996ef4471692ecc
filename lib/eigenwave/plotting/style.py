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
    """How `draw` shows a dataset. Whatever is left as None is chosen from the data.

    The fields are the parameters of `ew-plot`, whose `style=` is called `form` here.
    """

    field: str | None = None
    """The name of the array to draw, such as "beta"; by default the samples."""
    form: Form | None = None
    """The kind of picture, such as "image", "wiggle" or "curves"."""
    title: str | None = None
    clip: float | None = None
    """The amplitude at which the colours, or the wiggles, saturate."""
    pclip: float | None = None
    """The percentile at which they saturate, if `clip` is not given."""
    limits: tuple[float, float] | None = None
    """The two ends of the colour bar, or of the vertical axis of curves."""
    mask: float | None = None
    """Attributes are hidden where semblance is below this."""
    cmap: str | None = None
    """The name of a matplotlib colour map."""
    key: str | None = None
    """The header word or array on the horizontal axis of traces."""
    truth: Horizons | None = None
    """Exact attributes to compare with."""
    gather: str | None = None
    """The gathers that stand side by side: shot, receiver, cmp, a header word, or none."""
    values: Sequence[Range | float] | None = None
    """The numbers of the gathers to show."""
    x: str | Sequence[str] | None = None
    y: str | Sequence[str] | None = None
    """Arrays or header words to draw against `x`, which is one name or has one for each."""
    series: str | Sequence[str] | None = None
    """Arrays or header words, each of whose values gets a curve of its own."""
    log: Literal["x", "y", "xy"] | None = None
    """The axes of curves that are logarithmic."""
    markers: bool | None = None
    """Whether each point of a curve is marked."""
    legend: Sequence[str] | bool | None = None
    """Names for the series, in their order; or False for no legend."""
    xlabel: str | None = None
    ylabel: str | None = None
    scale: Literal["shared", "each"] | None = None
    """Whether panels of one field have one colour scale, as is usual, or each its own."""

    def over(self, fallback: "Style") -> "Style":
        """A copy of this style, in which the fields that are None are taken from `fallback`."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(fallback, **given)


def listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
