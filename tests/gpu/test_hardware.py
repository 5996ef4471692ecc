"""On a real GPU, at sizes that no simulator reaches. `EIGENWAVE_DEVICE=cuda` runs all the other
tests there too."""

import pytest

import eigenwave as ew
from eigenwave.backends.cuda.driver import RealGpu
from eigenwave.data.comparison import SEARCHED
from gpus import assert_same, largest_change
from lines import FOLDED, assert_accurate, folded

CALLS = {
    "q-scan": {"v0": 1600},
    "spg-opt": {"attributes": ...},
    "powell-opt": {"attributes": ...},
    "crs-stack": {"attributes": ...},
    "mf-stack": {"attributes": ...},
    "vfsa-co": {"offset": 500, "v0": 1600},
    "crs-gathers": {"attributes": ...},
    "diffractions": {"attributes": ...},
    "migrate": {"velocity": "0.8:1600,1.4:1900"},
}


@pytest.fixture(scope="module", autouse=True)
def real_gpu():
    try:
        RealGpu()
    except ew.InputError as error:
        pytest.skip(f"needs a real GPU ({error})")


@pytest.mark.parametrize("program", CALLS)
def test_a_gpu_repeats_its_bytes_and_agrees_with_the_cpu(program, measured):
    traces, _, initial, _ = folded(10)
    given = {name: initial if value is ... else value for name, value in CALLS[program].items()}
    cpu, gpu, again = (ew.run(program, traces, device=d, **given) for d in ("cpu", "cuda", "cuda"))
    assert_same(gpu, again)
    assert measured("change from the CPU", largest_change(cpu, gpu)) < SEARCHED


def test_attributes_from_a_gpu_are_those_of_ray_tracing(measured):
    traces, cmp, _, _ = folded(10)
    with ew.running(device="cuda"):
        initial = ew.run("zo-scan", cmp, aperture="0.5:170,2:330")
        refined = ew.run("spg-opt", traces, attributes=initial)
    assert_accurate(refined, ew.true_horizons(FOLDED, cmp.x), measured)
