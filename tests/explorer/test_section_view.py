"""Sections, models and images, why a sample is what it is, and trials, in a browser."""

import numpy as np
import pytest

import eigenwave as ew


def shown(screen, name="section"):
    return screen.picture(f"{name} values")[0]


def loudest(stack, x=1000):
    i = int(np.abs(stack.x - x).argmin())
    return i, int(stack["data"][i].argmax())


def test_values_and_units_stand_under_the_pointer(screen, flow):
    screen.tab("Sections")
    stack = ew.load(flow / "stack.h5")
    assert np.array_equal(shown(screen), stack["data"])
    screen.choose("section overlay", "beta")
    i, j = loudest(stack)
    said = screen.point("section", stack.x[i], stack.time[j])
    assert (
        f"1000 m   |   Time: {stack.time[j]:g} s   |   Amplitude: {stack['data'][i, j]:.5g}" in said
    )
    assert said.endswith(f"β: {stack['beta'][i, j]:.5g} degrees")
    over = screen.picture("section upper")[0]
    assert over[i, j] == stack["beta"][i, j]
    assert np.isnan(over[stack["semblance"] <= stack["noise_semblance"]]).all()


def test_two_datasets_are_flipped_and_subtracted_in_one_view_and_on_one_clip(screen, flow):
    screen.tab("Sections")
    one, other = (ew.load(flow / name) for name in ("stack.h5", "cmp.h5"))
    screen.zoom("section", 1000, 0.5)
    screen.drag("section", (1000, 0.5), (1050, 0.5))
    view, clip = screen.view("section"), screen.get("section values colours", "high")
    _, x, time = screen.picture("section values")
    assert len(x) < 0.8 * len(one.x) and x[0] - 13 <= view[0] and view[1] <= x[-1] + 13
    inside = np.ix_(np.searchsorted(one.x, x - 1), np.searchsorted(one.time, time - 1e-3))
    for action, wanted in (
        (lambda: screen.choose("section other", "cmp.h5"), other),
        (lambda: screen.key("f"), one),
        (lambda: screen.press("section which", "A − B"), one - other),
    ):
        action()
        assert np.array_equal(shown(screen), wanted["data"][inside])
        assert (screen.view("section"), screen.get("section values colours", "high")) == (
            view,
            clip,
        )


def test_a_model_lies_over_its_image_and_the_gathers_stand_side_by_side(screen, flow):
    screen.tab("Sections")
    screen.choose("section dataset", "depth.h5")
    screen.choose("section overlay", "velocity of model.h5")
    image, model = (ew.load(flow / name) for name in ("depth.h5", "model.h5"))
    assert np.array_equal(shown(screen), image["data"])
    i, j = (np.abs(model[name] - at).argmin() for name, at in (("x", 1000), ("z", 200)))
    said = screen.point("section", model["x"][i], model["z"][j])
    assert "Depth: 200 m" in said and said.endswith(f"Velocity: {model['velocity'][i, j]:.5g} m/s")
    screen.choose("section dataset", "depth-gathers.h5")
    gathers = ew.load(flow / "depth-gathers.h5")["gathers"].reshape(-1, len(image.z))
    drawn = [trace for trace in shown(screen) if np.nan_to_num(trace).any()]
    assert drawn and all((gathers == trace).all(axis=1).any() for trace in drawn)


def test_of_a_long_section_only_a_screenful_is_sent(explore, tmp_path):
    data = np.random.default_rng(1).standard_normal((9000, 2500), np.float32)
    x, time = 12.5 * np.arange(9000), 0.002 * np.arange(2500)
    ew.save(ew.Section({"data": data, "x": x, "time": time}), tmp_path / "long.h5")
    screen = explore(tmp_path / "long.h5")
    assert screen.page.evaluate("wire.bytes") < data.nbytes / 10
    screen.zoom("section", 50_000, 2.5, turns=14)
    values, across, down = screen.picture("section values")
    assert np.array_equal(
        values, data[np.ix_(np.rint(across / 12.5).astype(int), np.rint(down / 0.002).astype(int))]
    )


@pytest.mark.parametrize("name", ["stack.h5", "cmp.h5"])
def test_a_click_shows_the_traces_under_the_operator_and_the_semblance(screen, flow, name):
    screen.tab("Sections")
    screen.choose("section dataset", name)
    stack, line = ew.load(flow / name), ew.load(flow / "gathers.h5")
    i, j = loudest(stack)
    screen.click("section", stack.x[i], stack.time[j])
    verdict = screen.text("sample verdict")
    assert f"semblance is {stack['semblance'][i, j]:.3f}" in verdict
    assert f"noise would reach {stack['noise_semblance'][i, j]:.3f}" in verdict
    assert f"Stacking velocity: {stack['v_nmo'][i, j]:.4g} m/s" in screen.text("sample facts")
    assert screen.text("message") == ""

    values, _, time = screen.picture("aperture values")
    samples = line["data"][:, np.rint(time / 0.004).astype(int)]
    rows = [np.flatnonzero((samples == trace).all(axis=1)).item() for trace in values]
    assert len(rows) == stack["fold"][i, j]
    assert np.abs(line.midpoint[rows] - 1000).max() <= (100 if name == "stack.h5" else 0)
    # The operator follows the peak of each trace, and so that is level once they are flattened.
    operator = screen.column("operator", "y").astype(float)
    assert np.abs(operator[np.isfinite(operator)][::2] - time[values.argmax(axis=1)]).max() < 0.007
    flat, _, lag = screen.picture("flattened values")
    assert np.abs(lag[flat.argmax(axis=1)]).max() < 0.005


def test_noise_is_called_noise(screen, flow):
    screen.tab("Sections")
    stack = ew.load(flow / "stack.h5")
    i = loudest(stack)[0]
    j = 70 + int((stack["semblance"] / stack["noise_semblance"])[i, 70:100].argmin())
    screen.click("section", stack.x[i], stack.time[j])
    assert screen.text("sample verdict").endswith("This may well be noise.")


@pytest.mark.parametrize("given", [{"aperture": "50"}, {"max_offset": "400", "max_angle": "1"}])
def test_a_trial_is_what_its_copied_lines_build(screen, flow, given):
    screen.tab("Sections")
    screen.zoom("section", 1000, 0.5)
    screen.press("section try")
    assert screen.view("original") == screen.view("trial") == screen.view("section")
    for name, text in given.items():
        screen.type(f"trial {name}", text)
    screen.press("restack")
    screen.press("copy")
    lines = screen.page.evaluate("navigator.clipboard.readText()")
    assert ("spg-opt" in lines) == ("max_angle" in given)
    flow.write("SConstruct", f"{flow.read('SConstruct')}\n{lines}\n")
    flow.build("stack-trial")

    whole, (values, x, time) = ew.load(flow / "stack-trial.h5"), screen.picture("trial values")
    wanted = whole["data"][
        np.ix_(np.searchsorted(whole.x, x - 1), np.searchsorted(whole.time, time - 1e-3))
    ]
    # A search of part of the line differs from that of the whole where there is only noise.
    tolerance = 0.1 if "max_angle" in given else 1e-5
    assert np.linalg.norm(values - wanted) < tolerance * np.linalg.norm(wanted)
    assert not np.allclose(values, shown(screen, "original"), atol=0.01 * np.abs(values).max())
    colours = (screen.get(f"{name} values colours", "high") for name in ("original", "trial"))
    assert len(set(colours)) == 1


def test_a_wrong_trial_is_refused_as_the_command_would(screen):
    screen.tab("Try parameters")
    screen.type("trial aperture", "-5")
    screen.press("restack")
    assert screen.text("message").startswith("Error: aperture")
