from itertools import pairwise

import numpy as np

import eigenwave
from eigenwave.plotting.figures import Page, make_figure
from eigenwave.plotting.layouts import arrange


def test_long_titles_stay_whole_and_apart():
    place = np.arange(4.0)
    traces = eigenwave.Traces.along_x(np.eye(4, dtype=np.float32), 0.004 * place, place, place)
    titles = ["A long title that goes on, " * 4, "no_spaces_" * 9, "Two  spaces"]
    figure = make_figure(arrange([traces] * 3, labels=titles)[0], Page(title=titles[0] * 2))
    figure.draw_without_rendering()
    drawn = [axes.title for axes in figure.axes[:3]]
    boxes = [title.get_window_extent() for title in drawn]
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    for box in (*boxes, figure.texts[0].get_window_extent()):
        assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert drawn[0].get_text().split() == titles[0].split()
    assert [title.get_text().replace("\n", "") for title in drawn[1:]] == titles[1:]


def test_long_tick_labels_stay_apart_in_panels_of_any_width():
    offset = -np.arange(250.0, 3251, 50)
    data = np.eye(len(offset), dtype=np.float32)
    shot = eigenwave.Traces.along_x(data, 0.004 * np.arange(len(offset)), 0 * offset, offset)
    for width in (10, 13, 15, 17):
        figure = eigenwave.run("plot", *[shot] * 4, width=width)
        figure.draw_without_rendering()
        boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
        assert len(boxes) > 1
        assert all(right.x0 - left.x1 > 0.2 * left.height for left, right in pairwise(boxes))
