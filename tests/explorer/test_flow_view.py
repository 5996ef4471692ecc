"""A flow at a glance, in a browser."""

import base64

import numpy as np

import eigenwave as ew


def stale(screen):
    return {name for name, row in screen.rows("files").items() if row[2].startswith("out of date")}


def test_it_lists_the_results_with_their_parameters_and_shows_a_figure(screen, flow):
    rows = screen.rows("files")
    count = len(ew.load(flow / "stack.h5").x)
    command = "crs-stack attributes=refined.h5 method=plain"
    assert rows["stack.h5"] == ("section", f"{count} × 201", "up to date", command)
    assert screen.text("flow summary") == "All 11 results of the flow are up to date."

    screen.page.get_by_text("figures/stack.png", exact=True).click()
    figure = base64.b64encode((flow / "figures/stack.png").read_bytes()).decode()
    screen.until(lambda: figure in screen.text("preview"))
    screen.page.get_by_text("cmp.h5", exact=True).click()
    screen.until(
        lambda: "zo-scan" not in screen.text("about") and "tpow=0.5" in screen.text("about")
    )
    screen.press("open")
    assert screen.title("section") == "cmp.h5"


def test_what_it_calls_out_of_date_is_what_the_next_build_makes(screen, flow):
    flow.write("guide.csv", "time,velocity\n0.2,1480\n0.7,1650\n")
    (flow / "filtered.h5").unlink()
    screen.until(lambda: {"cmp.h5", "filtered.h5"} <= stale(screen))
    told, rows = stale(screen), screen.rows("files")
    assert rows["cmp.h5"][2] == "out of date: input guide.csv changed"
    assert rows["initial.h5"][2] == "out of date: it waits for cmp.h5"
    assert rows["filtered.h5"][2] == "out of date: filtered.h5 is missing"
    assert told == {*flow.build(), "depth-gathers.h5"}
    screen.until(lambda: screen.text("flow summary").startswith("All 11"))


def test_an_edited_script_is_reported_but_never_run(explore, flow):
    script = flow.read("SConstruct").replace("high=40", "high=30")
    flow.write("SConstruct", f"{script}\nopen('ran', 'w')\n")
    screen = explore(flow.folder)
    assert screen.text("flow summary").startswith("SConstruct changed since the last build")
    assert screen.rows("files")["filtered.h5"][2] == "perhaps up to date"
    assert not (flow / "ran").exists()
    # A build of something else tells the viewer what the script now asks for.
    flow.build("line")
    screen.until(lambda: stale(screen) == {"filtered.h5"})
    assert screen.rows("files")["filtered.h5"][2] == "out of date: high changed: 40 -> 30"


def test_a_rebuilt_dataset_is_shown_in_the_same_view(screen, flow):
    screen.tab("Sections")
    screen.zoom("section", 1000, 0.5)
    view, before = screen.view("section"), screen.picture("section values")[0]
    flow.write(
        "SConstruct", flow.read("SConstruct").replace("method=plain", "method=plain aperture=30")
    )
    flow.build("stack")
    screen.until(lambda: not np.array_equal(screen.picture("section values")[0], before))
    values, x, time = screen.picture("section values")
    part = ew.run(
        "window",
        flow / "stack.h5",
        x=f"{x[0] - 1}:{x[-1] + 1}",
        time=f"{time[0] - 1e-3}:{time[-1] + 1e-3}",
    )
    assert np.array_equal(values, part["data"])
    assert screen.view("section") == view
