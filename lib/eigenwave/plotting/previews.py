"""The small picture by which a notebook shows a dataset. It reads few traces of a long line."""

import io

import numpy as np

from eigenwave.data.dataset import Dataset, Seismic
from eigenwave.data.kinds import Spectrum
from eigenwave.errors import InputError
from eigenwave.notes import silenced
from eigenwave.plotting.figures import Page, Picture
from eigenwave.plotting.layouts import arrange
from eigenwave.plotting.style import Style

_MOST_PANELS = 3
_MOST_TRACES = 1200
# In inches: the height of a picture, and the width of one of several panels.
_HEIGHT, _WIDTH = 3.6, 2.7
_DPI = 80


def preview(dataset: Dataset) -> bytes | None:
    """A PNG, or None if there is nothing to draw."""
    if not all(dataset.sizes().values()):
        return None
    if isinstance(dataset, Spectrum):
        dataset = _thinned(dataset, "x", _MOST_PANELS)
    elif isinstance(dataset, Seismic) and "x" in dataset.sizes():
        # Prestack traces have no x axis. They are thinned later, by whole gathers.
        dataset = _thinned(dataset, "x", _MOST_TRACES)
    # Samples without a gain would show only their first breaks at the usual clip.
    style = (
        Style(pclip=98)
        if isinstance(dataset, Seismic)
        else Style(legend=not isinstance(dataset, Spectrum))
    )
    try:
        with silenced():
            panels = arrange([dataset], style=style)[0][:_MOST_PANELS]
            page = Page(width=_WIDTH * max(len(panels), 2), height=_HEIGHT, dpi=_DPI)
            Picture(panels, page, "png").write(stream := io.BytesIO())
    except InputError:
        return None
    return stream.getvalue()


def _thinned(dataset: Dataset, dim: str, most: int) -> Dataset:
    count = dataset.sizes()[dim]
    return dataset.take(dim, np.arange(0, count, -(-count // most)))
