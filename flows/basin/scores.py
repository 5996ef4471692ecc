from eigenwave.flow import Section, Traces, program

# The first beds lie below the first time, and the folded ones below the second.
WINDOWS = (0.36, 1.1)


@program()
def scores(truth: Traces, cmp: Section, plain: Section, adaptive: Section) -> str:
    """Each stack's signal-to-noise in dB, and its rms above the beds as a share of that in them."""
    import numpy as np

    time, lines = truth.time, [f"{'':20}{'All beds':>10}{'Folds':>10}{'Above':>10}"]
    stacks = {"CMP stack": cmp, "Plain CRS stack": plain, "Adaptive CRS stack": adaptive}
    for name, section in stacks.items():
        data = section["data"][np.abs(section.x - truth.midpoint[:, None]).argmin(axis=1)]
        line = f"{name:20}"
        for start in WINDOWS:
            pair = truth["data"][:, time >= start].ravel(), data[:, time >= start].ravel()
            shared = np.corrcoef(*pair)[0, 1] ** 2
            line += f"{10 * np.log10(shared / (1 - shared)):10.1f}"
        above = data[:, (time > 0.15) & (time < 0.3)].std() / data[:, time >= WINDOWS[0]].std()
        lines.append(f"{line}{above:10.2f}")
    return "\n".join(lines)
