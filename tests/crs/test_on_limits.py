"""Every search says so when the truth lies beyond its limits, and is silent when it does not."""

import pytest

import eigenwave
from lines import line, plane


@pytest.fixture
def ew(ew):
    """A plane of 20°, which stacks at 2130 m/s."""
    model = eigenwave.Layers((2000, 3000), (plane(600, 20, 500),))
    eigenwave.save(eigenwave.add_noise(line(model, "200:800:12.5", "0:700:50", 251), 10), "line.h5")
    return ew


@pytest.mark.parametrize(
    ("limits", "advice"),
    [
        ("vmin=1700 vmax=3000", None),
        ("guide=2100 corridor=0", None),
        ("vmin=2300 vmax=3000", "lower vmin"),
        ("guide=1800 corridor=0.1", "Raise vmax"),
    ],
)
@pytest.mark.parametrize("search", ["q-scan", "vfsa-co offset=400"])
def test_velocities(ew, search, limits, advice):
    ew(f"{search} line.h5 v0=2000 {limits} out=found.h5")
    assert advice in ew.err if advice else "warning" not in ew.err


@pytest.mark.parametrize("angle", [17, 60])
def test_dips(ew, angle):
    ew("q-scan line.h5 v0=2000 out=cmp.h5")
    for command in (
        f"zo-scan cmp.h5 max_angle={angle} out=initial.h5",
        *(
            f"{name} line.h5 attributes=initial.h5 out=a.h5"
            for name in ("spg-opt", "powell-opt", "mf-stack")
        ),
    ):
        ew(command)
        assert ("raise max_angle" in ew.err) == (angle < 20), command
