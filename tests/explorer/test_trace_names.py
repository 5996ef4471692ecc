"""The edit list that the viewer saves must kill just the traces that are marked."""

import numpy as np
import pytest

import eigenwave as ew
from eigenwave.conditioning.edit_lists import listed_traces
from eigenwave.explorer.trace_names import EditList, TraceName, TraceNames
from eigenwave.formats.edit_lists import read_edits
from eigenwave.formats.written_tables import edit_list_text


@pytest.fixture
def line(built):
    """Its channels count to five and start again, as some recorders' do."""
    line = ew.load(built / "line.h5")
    channel = np.rint(line.offset / 50 - 1).astype(int) % 5 + 1
    return line.with_arrays(**{"headers/tracf": channel})


def through_a_file(edits, folder):
    (folder / "edits.txt").write_text(edit_list_text(edits))
    return read_edits(str(folder / "edits.txt"))


@pytest.mark.parametrize("count", [1, 5, 60])
def test_just_the_marked_traces_die_where_channels_repeat(line, tmp_path, count):
    marked = np.sort(np.random.default_rng(count).choice(len(line.data), count, replace=False))
    edits = EditList().changed_to(frozenset(TraceNames(line).of(marked)))
    killed = listed_traces(line, through_a_file(edits, tmp_path))
    assert np.flatnonzero(killed).tolist() == marked.tolist()


def test_rows_for_other_parts_of_the_line_survive_a_save(built, tmp_path):
    line = ew.load(built / "line.h5")
    shot, channel = line["fldr"], np.rint(line.offset / 50)
    part = line.take("trace", np.flatnonzero(shot <= 4))
    (tmp_path / "old.txt").write_text("shot channel\n* 2\n3 5:7\n9:15:2 *\n")
    listed = EditList.of(read_edits(str(tmp_path / "old.txt")), part)
    edits = listed.changed_to(listed.bad ^ {TraceName(3, 6, 0), TraceName(4, 11, 0)})

    wanted = (channel == 2) | np.isin(shot, [9, 11, 13, 15])
    wanted |= ((shot == 3) & np.isin(channel, [5, 7])) | ((shot == 4) & (channel == 11))
    assert np.array_equal(listed_traces(line, through_a_file(edits, tmp_path)), wanted)
