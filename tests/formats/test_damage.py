"""Damaged files end in a result or a clear error, and nothing else."""

import struct
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from files import SOURCE, write

EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.sampled_from([b"\xff" * 4, b"\0\0", b"\x7f\xff", b"9e99"])
        | st.binary(min_size=1, max_size=4),
    ),
    max_size=4,
)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", ["sgy", "su", "rsf", "h5"])
def test_seeded_damage(ew, kind):
    ew(f"import {write('a')} out=whole.h5")
    if kind != "h5":
        ew(f"export whole.h5 out=whole.{kind}")
    whole = Path(f"whole.{kind}").read_bytes()
    first, last = {"sgy": (3200, 3840), "su": (0, 240), "rsf": (0, 900), "h5": (0, 9000)}[kind]

    @settings(max_examples=60)
    @given(EDITS, st.just(1.0) | st.floats(0, 1))
    def survives(edits, kept):
        content = bytearray(whole)
        for share, new in edits:
            at = first + int(share * (last - first))
            content[at : at + len(new)] = new
        Path("damaged").write_bytes(content[: int(kept * len(content))])
        status = ew.status("window damaged out=b.h5" if kind == "h5" else "import damaged out=b.h5")
        assert status in (0, 2)
        assert status == 2 or ew.status("info b.h5") in (0, 2)

    survives()


def test_damaged_strings_in_hdf5_neither_hang_nor_crash(ew):
    ew(f"import {write('a')} out=a.h5")
    whole = Path("a.h5").read_bytes()
    Path("text.h5").write_bytes(whole.replace(b"tracf\0\0\0", b"tr\xffcf\0\0\0"))
    assert "damaged" in ew.refuses("window text.h5 out=b.h5")
    at = whole.index(b"GCOL") + 16
    Path("heap.h5").write_bytes(whole[:at] + bytes(16) + whole[at + 16 :])
    # In its own process, since nothing interrupts a loop inside HDF5.
    command = [sys.executable, "-c", "import eigenwave; eigenwave.load('heap.h5')"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert "heap.h5 is damaged" in ended.stderr


def test_a_damaged_length_in_hdf5_is_caught_by_a_checksum(ew):
    ew(f"import {write('a')} out=a.h5")
    whole = Path("a.h5").read_bytes()
    # A string's length stands before the address of its heap.
    at = whole.index(struct.pack("<IQ", len("eigenwave"), whole.index(b"GCOL")))
    Path("long.h5").write_bytes(whole[:at] + struct.pack("<I", 10**8) + whole[at + 4 :])
    assert "checksum" in ew.refuses("info long.h5")


def test_absurd_sizes_are_refused_against_a_limit(ew):
    ew(f"import {write('a', sx=[2e9, *SOURCE[1:]], offset=0)} out=wild.h5")
    assert "check the coordinates" in ew.refuses("q-scan wild.h5 v0=1500 bin=12.5 out=b.h5")
    ew(f"import {write('a')} out=a.h5")
    assert "bin=1e-06" in ew.refuses("q-scan a.h5 v0=1500 bin=1e-6 out=b.h5")
    assert "1,000,000" in ew.refuses("resample a.h5 dt=1e-9 out=b.h5")
    Path("a.rsf").write_bytes(
        b"n1=1000 n2=99999999999 d1=0.004 in=stdin\n\x0c\x0c\x04" + bytes(4000)
    )
    assert "cut short" in ew.refuses("import a.rsf out=b.h5")
