from eigenwave.flow import Section, Traces, program


@program()
def race(traces: Traces, *, attributes: Section) -> str:
    """Tabulate each optimiser's time, evaluations and semblance on the promising samples."""
    import time

    import eigenwave as ew

    def run(strategy: ew.Strategy) -> tuple[Section, float]:
        seconds = []
        for _ in range(2):
            start = time.process_time()
            with ew.running(threads=1):
                section = ew.refine(traces, attributes, strategy=strategy)
            seconds.append(time.process_time() - start)
        return section, min(seconds)

    optimisers = {
        "Nelder-Mead": ew.NelderMead(),
        "Powell": ew.Powell(),
        "Nelder-Mead, tight": ew.NelderMead(0.002),
        "Powell, tight": ew.Powell(0.002),
        "SPG": ew.Spg(newton=False),
        "SPG and Newton": ew.Spg(),
    }
    # With nothing to refine, what remains is the stack that all of them end with.
    scans, stacking = run(ew.Strategy(rescan=False, threshold=2))
    found = {name: run(ew.Strategy(rescan=False, optimiser=o)) for name, o in optimisers.items()}
    refined = found["Powell"][0]["evaluations"] > 0
    lines = [
        f"Means over {refined.sum()} samples. Times leave out the final stack, {stacking:.1f} s.",
        f"{'':19} CPU seconds  speed  evaluations  semblance",
        f"{'scans alone':19}{scans['semblance'][refined].mean():43.4f}",
    ]
    for name, (section, seconds) in found.items():
        speed = (found["Nelder-Mead"][1] - stacking) / (seconds - stacking)
        spent, semblance = (section[n][refined].mean() for n in ("evaluations", "semblance"))
        lines.append(
            f"{name:19}{seconds - stacking:12.1f}{speed:7.2f}{spent:13.1f}{semblance:11.4f}"
        )
    return "\n".join(lines)
