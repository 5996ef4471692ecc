import numpy as np
import pytest
from scipy.signal import chirp
from scipy.signal import correlate as slid
from scipy.signal.windows import tukey

import eigenwave

DT, COUNT = 0.002, 3001
TIME = DT * np.arange(COUNT)
SPIKES = {300: 1.0, 700: -0.5}


def pilot(first=10, last=80, method="linear", phase=0):
    """Four seconds long, with ramps of 0.2 s."""
    return chirp(TIME[:2001], first, 4, last, method, phase) * tukey(2001, 0.1)


def shots(*pilots, **words):
    """Records of a pilot channel and three traces, in which reflections come 10 ms later each."""
    data = np.zeros((len(pilots), 4, COUNT))
    for record, wave in zip(data, pilots, strict=True):
        record[0, : len(wave)] = wave
        for channel in (1, 2, 3):
            for sample, size in SPIKES.items():
                record[channel, sample + 5 * channel :][: len(wave)] += size * wave
    shot, channel = np.divmod(np.arange(4 * len(pilots)), 4)
    words = {"fldr": shot + 1, "tracf": channel + 1, **words}
    words = {f"headers/{name}": (v + 0 * shot).astype(np.int16) for name, v in words.items()}
    traces = eigenwave.Traces.along_x(data.reshape(-1, COUNT), TIME, 50 * shot, 100 + 25 * channel)
    return traces.with_arrays(**words)


def assert_correlated(found, traces, waves, rows):
    for trace, row, wave in zip(found["data"], rows, waves, strict=True):
        true = slid(traces["data"][row].astype(float), wave, "full", "direct")[len(wave) - 1 :]
        assert trace == pytest.approx(true[: len(trace)] / np.sum(wave**2), abs=2e-5)


@pytest.mark.parametrize("given", ["sweep=1", ""])
def test_each_record_is_correlated_with_its_own_pilot(ew, given):
    waves = pilot(), 3 * pilot(phase=70)
    eigenwave.save(traces := shots(*waves, trid=np.tile([6, 1, 1, 1], 2)), "raw.h5")
    found = ew(f"correlate raw.h5 {given} length=2 out=shots.h5")
    assert "warning" not in ew.err
    assert found["tracf"].tolist() == [2, 3, 4] * 2
    assert found.time == pytest.approx(TIME[:1001])
    assert_correlated(found, traces, np.repeat(waves, 3, axis=0), [1, 2, 3, 5, 6, 7])
    assert found["data"][3, [305, 705]] == pytest.approx([1, -0.5], abs=1e-3)
    assert ew(f"correlate raw.h5 {given} out=all.h5").time[-1] == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("given", "wave", "words"),
    [
        ("sweep=10:80:4", pilot(), {}),
        ("sweep=80,10,4 taper=0.2 phase=-90", pilot(80, 10, phase=-90), {}),
        ("sweep=10:80:4 law=exponential", pilot(method="logarithmic"), {}),
        ("", pilot(), {"sfs": 10, "sfe": 80, "slen": 4000, "styp": 1, "stas": 200, "stae": 200}),
    ],
)
def test_a_described_sweep_is_the_one_that_was_shaken(ew, given, wave, words):
    eigenwave.save(traces := shots(wave, **words), "raw.h5")
    found = ew(f"correlate raw.h5 {given} out=shots.h5")
    assert found.time[-1] == pytest.approx(2)
    assert_correlated(found, traces, [wave] * 4, range(4))


def test_times_count_from_the_start_of_the_sweep():
    traces = shots(pilot()).with_arrays(time=TIME - 0.1)
    by_channel = eigenwave.correlate(traces, 1, 1.0)
    assert by_channel.time[by_channel["data"][0].argmax()] == pytest.approx(0.61)
    apart = eigenwave.Traces.along_x(pilot()[None], TIME[:2001], [0], [0])
    by_dataset = eigenwave.correlate(traces, apart, 1.0)
    assert by_dataset.time[by_dataset["data"][1].argmax()] == pytest.approx(0.51)
    with pytest.raises(eigenwave.InputError, match="ew-resample"):
        eigenwave.correlate(traces, apart.with_arrays(time=2 * TIME[:2001]))


def test_what_does_not_fit_the_records_is_named(ew):
    eigenwave.save(shots(pilot()), "raw.h5")
    for given, message in {
        "": "give sweep=",
        "sweep=9": "no channel 9",
        "sweep=10:80": "first Hz:last Hz:seconds",
        "sweep=10:300:4": "nothing above 250 Hz",
        "sweep=10:80:4000": "in seconds",
        "sweep=10:80:7": "correlated already",
        "sweep=1 length=9": "in seconds",
    }.items():
        assert message in ew.refuses(f"correlate raw.h5 {given} out=x.h5")
    ew("correlate raw.h5 sweep=1 out=once.h5")
    ew("correlate once.h5 sweep=2 length=0.2 out=twice.h5")
    assert "correlated already" in ew.err
    assert "may not be a sweep" in ew.err
