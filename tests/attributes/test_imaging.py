"""What the attributes give after the stack, on models with known answers."""

import numpy as np
import pytest
from scipy.signal import hilbert

import eigenwave as ew
from eigenwave.crs.accuracy import along, signal_to_noise
from lines import (
    FOLDED,
    FOLDED_SETUP,
    GENTLE,
    chain,
    folded,
    line,
    plane,
    ricker,
    scans,
    summed,
)

SPREAD = "1500:4500:25", "0:1600:50", 501
GIVEN = ew.Overrides(1800, "0.5:170,2:330", "0.5:750,2:1600")


def test_the_fresnel_aperture_keeps_a_fault_sharp(measured):
    """A throw of one period. The stack smears it where it is neither side's wavelet."""
    flat = line(ew.Layers((2000, 3000), (plane(1000, 0),)), "-1000:1000:12.5", "0:1000:100", 351)
    time = np.hypot(1 + 0.04 * (flat.midpoint > 0), flat.offset / 2000)
    traces = flat.with_arrays(data=ricker(flat.time - time[:, None]).astype(np.float32))
    zone, initial = np.sqrt(2000 * 0.04 * 1000 / 2), scans(traces, ew.Overrides(2000, 200, 1000))[1]
    planes = initial.with_arrays(
        beta=0 * initial["beta"], k_n=0 * initial["beta"], k_nip=0 * initial["beta"] + 1e-3
    )
    truth = ricker(flat.time - 1 - 0.04 * (initial.x > 0)[:, None])

    def smear(fresnel):
        data = ew.crs_stack(
            traces, planes, ew.Overrides(aperture=3 * zone), fresnel=fresnel, method="plain"
        )["data"]
        return np.sum(np.linalg.norm(data - truth, axis=1) > 0.2 * np.linalg.norm(truth, axis=1))

    narrow, wide = measured("traces smeared", [smear(True), smear(False)])
    assert 0 < narrow <= wide / 2


def test_traces_beyond_the_attributes_come_out_dead():
    clean = line(GENTLE, "2500:3500:25", "0:800:50", 251)
    attributes = chain(clean, GIVEN)
    part = attributes.take("x", np.flatnonzero(np.abs(attributes.x - 3000) <= 100))
    found, distance = ew.crs_gathers(clean, part), np.abs(clean.midpoint - 3000)
    assert not found.live[distance > 125].any()
    assert not found["data"][distance > 125].any()
    assert found.live[distance <= 100].all()
    assert signal_to_noise(found["data"][distance <= 100], clean["data"][distance <= 100]) > 10


def test_partial_stacks_clean_gathers_fill_gaps_and_keep_the_trend_with_offset(measured):
    clean = line(FOLDED, *SPREAD, spreading="none")
    clean = clean.with_arrays(
        data=clean["data"] * (1 - clean.offset[:, None] / 3200).astype(np.float32)
    )
    noisy = ew.add_noise(clean, 1)
    gappy = ew.kill_traces(noisy, 0.2)
    attributes = chain(gappy, FOLDED_SETUP)
    found = ew.crs_gathers(gappy, attributes)
    assert found.live.all()
    for rows in (gappy.live, ~gappy.live):
        before = signal_to_noise(noisy["data"][rows], clean["data"][rows])
        after = signal_to_noise(found["data"][rows], clean["data"][rows])
        assert measured("gain, dB", after - before) > 10
    # The noise itself moves the amplitude at any one offset by 10%, so a line is fitted. Over five
    # seeds its ends lay between 0.87 and 0.99. Without the trend, the far one would be 1.5.
    offsets = np.unique(clean.offset)
    pairs = [[t["data"][t.offset == offset] for t in (clean, found)] for offset in offsets]
    kept = [np.sum(data * truth) / np.sum(truth**2) for truth, data in pairs]
    ends = np.polyval(np.polyfit(offsets, kept, 1), [0, 1600])
    assert measured("amplitude kept at both ends", ends) == pytest.approx([1, 1], abs=0.2)


def test_diffractions_come_out_from_under_reflections(measured):
    points = ew.Layers(
        (2000,), (), (ew.Diffractor(2500, 700, 0.04), ew.Diffractor(3500, 1000, 0.04))
    )
    planes = ew.Layers((2000, 2000, 2000), (plane(800, 0, 3000), plane(1150, 5, 3000)))
    traces = ew.add_noise(summed(line(points, *SPREAD), line(planes, *SPREAD)), 50)
    found = ew.diffractions(traces, chain(traces, ew.Overrides(2000, 300, 1200)))["data"]
    weak, strong = (line(model, SPREAD[0], 0, 501)["data"] for model in (points, planes))
    before = 10 * np.log10(np.sum(weak**2) / np.sum(strong**2))
    assert measured("gain, dB", signal_to_noise(found, weak) - before) > 15
    hidden = np.abs(strong) > 0.1 * strong.max()
    assert np.sum((found * weak)[hidden]) > 0.4 * np.sum(weak[hidden] ** 2)


def test_velocities_of_gently_dipping_layers(measured):
    refined = chain(ew.add_noise(line(GENTLE, *SPREAD), 7), GIVEN)
    found, speed = ew.estimate_velocities(refined), np.array(GENTLE.velocities[:3])
    for number in (30, 60, 90):
        step = 2 * np.diff(GENTLE.depths(refined.x[[number]])[:, 0]) / speed
        time = np.cumsum(step)
        rms = np.sqrt(np.cumsum(speed**2 * step) / time)
        v_mig = np.interp(time, found.time, found["v_mig"][number])
        v_int = np.interp(time - step / 2, found.time, found["v_int"][number])
        assert np.abs(measured("v_mig, %", 100 * (v_mig / rms - 1))).max() < 2
        assert np.abs(measured("v_int, %", 100 * (v_int / speed - 1))).max() < 5
        assert (
            np.interp(time, found.time, found["confidence"][number]).min()
            > 0.7
            > found["confidence"][number, 20]
        )


def test_migration_focuses_diffractors_and_moves_a_steep_plane():
    points = ew.Layers((2000,), (), (ew.Diffractor(2200, 500), ew.Diffractor(3600, 800)))
    steep = ew.Layers((2000, 3000), (plane(1200, -30, 3300),))
    spread = "1500:4500:12.5", "0:1000:100", 601
    given = ew.Overrides(2000, 120, "0.5:600,1:1000")
    stack = chain(ew.add_noise(line(points, *spread), 30), given)
    image = ew.migrate(stack, ew.estimate_velocities(stack))
    envelope = np.abs(hilbert(image["data"]))
    for point in points.diffractors:
        near = np.abs(image.x - point.x)[:, None] < 300
        number, sample = np.unravel_index((envelope * near).argmax(), envelope.shape)
        assert (image.x[number], image.time[sample]) == (
            pytest.approx(point.x, abs=12.6),
            pytest.approx(point.z / 1000, abs=0.0041),
        )
    stack = chain(ew.add_noise(line(steep, *spread, spreading="none"), 30), given)
    image = ew.window(
        ew.migrate(stack, ew.estimate_velocities(stack)), {"x": [ew.Range(2900, 3900)]}
    )
    assert image.time[image["data"].argmax(axis=1)] == pytest.approx(
        steep.depths(image.x)[1] / 1000, abs=0.006
    )


def test_migration_keeps_a_flat_wavelet():
    x, time = 12.5 * np.arange(200), 0.004 * np.arange(300)
    data = np.tile(ricker(time - 0.6), (200, 1))
    image = ew.migrate(ew.Section({"x": x, "time": time, "data": data}), 2000)["data"]
    assert np.abs(image[100] - data[100]).max() < 0.06


def test_planted_residual_statics_come_back(measured):
    clean, random = (
        line(FOLDED, "1500:4000:50", "50:1600:50", 501, "split"),
        np.random.default_rng(0),
    )
    stations = [
        np.unique(clean[name], return_inverse=True)[1] for name in ("source_x", "receiver_x")
    ]
    planted = [random.uniform(-0.012, 0.012, number.max() + 1) for number in stations]
    delay = planted[0][stations[0]] + planted[1][stations[1]]
    shift = np.exp(-2j * np.pi * np.outer(delay, np.fft.rfftfreq(1024, 0.004)))
    traces = ew.add_noise(
        clean.with_arrays(data=np.fft.irfft(np.fft.rfft(clean["data"], 1024) * shift)[:, :501]), 4
    )
    found = ew.residual_statics(traces, chain(traces, FOLDED_SETUP))
    for name, number, truth in zip(
        ("source_static", "receiver_static"), stations, planted, strict=True
    ):
        fold = np.bincount(number)
        left = (np.bincount(number, found[name]) / fold + truth)[fold > 12]
        at = np.linspace(-1, 1, len(left))
        assert measured("ms", 1000 * np.std(left - np.polyval(np.polyfit(at, left, 4), at))) < 2


def test_noise_is_not_reliable_and_events_are(measured):
    traces, _, initial, truth = folded(1)
    refined = ew.refine(traces, initial)
    passed = along(refined, truth, "semblance") > along(refined, truth, "noise_semblance")
    assert measured("events that pass", passed[:, 0].mean()) > 0.9
    noise = traces.with_arrays(data=traces["data"] - line(FOLDED, *SPREAD)["data"])
    cmp, scanned = scans(noise, FOLDED_SETUP)
    for section in (cmp, scanned, ew.refine(noise, scanned)):
        passing = np.mean(section["semblance"] > section["noise_semblance"])
        assert measured("noise that passes, %", 100 * passing) < 1
    halves = ew.split_half(traces, refined)
    assert (
        np.nanmedian(along(halves, truth, "agreement"))
        > 0.6
        > 4 * abs(np.median(halves["agreement"][:, 50:120]))
    )


def test_a_lone_diffraction_in_noise_is_not_taken_for_a_reflection(measured):
    model = ew.Layers((2000,), (), (ew.Diffractor(600, 500),))
    clean = line(model, "0:1200:20", "0:800:50", 351, frequency=20)
    traces = ew.add_noise(clean, 3.5)
    found = ew.diffractions(traces, chain(traces, ew.Overrides(2000, 150)))["data"]
    truth = clean["data"][clean.offset == 0]
    assert measured("amplitude kept", np.sum(found * truth) / np.sum(truth**2)) > 0.6


def test_a_section_with_only_the_documented_arrays_serves():
    traces, _, initial, _ = folded(7)
    stack = ew.crs_stack(traces, initial)
    names = [
        "data",
        "x",
        "time",
        "semblance",
        "noise_semblance",
        "fold",
        "q",
        "v_nmo",
        "beta",
        "k_n",
        "k_nip",
    ]
    bare = ew.Section({name: stack[name] for name in names}).take("x", np.arange(121)[::-1])
    found, known = (ew.estimate_velocities(section, 500) for section in (bare, stack))
    assert np.allclose(found["v_mig"][::-1], known["v_mig"], rtol=0.01)
    assert np.array_equal(ew.migrate(bare, 1800)["data"], ew.migrate(stack, 1800)["data"])
    with pytest.raises(ew.InputError, match="the line lies at"):
        ew.migrate(stack, known.with_arrays(x=known.x + 5e5))
