"""A user's script for version 0.1.0, which printed script.json."""

import json

import numpy as np

import eigenwave as ew


def time(dx, h, t0, v0, a, b, c):
    return ew.sqrt((t0 + a * dx) * (t0 + a * dx) + b * dx * dx + c * h * h)


model = ew.read_layers("model.toml")
spread = ew.regular("cmp", ew.Range.parse("700:1300:25").values(), np.arange(0.0, 551, 50))
line = ew.add_noise(ew.synthesise(model, spread, ew.TimeAxis(0, 0.004, 251), ew.Wavelet()), 30)
traces = ew.Traces.along_x(line["data"], line.time, line["source_x"], line["receiver_x"])
given, own = ew.Overrides(v0=1500, aperture=100), ew.Moveout(ew.inlined(time))
with ew.running(threads=2):
    initial = ew.zo_scan(ew.q_scan(traces, given, ew.Velocities(vmax=3000)), given)
    refined = ew.refine(traces, initial, strategy=ew.Strategy(optimiser=ew.Powell(), operator=own))
stack = ew.crs_stack(traces, ew.smooth(refined))
image = ew.migrate(stack, ew.estimate_velocities(stack))
offset = ew.OffsetStack(traces, ew.OffsetSearch(v_source=1500, v_receiver=1500)).section(300)
ew.save(ew.run("window", image, x="900:1100"), "part.h5")

middle, event = 12, int(np.abs(stack["data"][12, 110:140]).argmax()) + 110
found = {
    "time": stack.time[event],
    "v_nmo": refined["v_nmo"][middle, event],
    "amplitude": stack["data"][middle, event],
    "offset_time": offset.time[110 + np.abs(offset["data"][middle, 110:145]).argmax()],
    "traveltime": ew.traveltime(100.0, 200.0, 1500, 0.5, 10, 0, 1e-3, own)[0],
    "traces": len(ew.load("part.h5").x),
}
print(json.dumps({name: float(value) for name, value in found.items()}, indent=1))
