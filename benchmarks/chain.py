"""The velocity scan and the whole CRS chain on the reference line, beside the peers' scans."""

import numpy as np
from llvmlite import binding

import eigenwave as ew
import peers
import reference
from eigenwave.crs.accuracy import along
from measuring import Usage, measure, report


def main() -> None:
    line, peer = reference.line(), None
    for file in (reference.irregular(), line):
        peer = peers.suvelan(file)
        usage = measure(f"ew-q-scan {file} {reference.SCAN} threads=1 out=cmp.h5", 3)
        picks = reference.pick_error(ew.load("cmp.h5")["v_nmo"])
        report(f"q-scan, {file}", usage, picks, _against(peer, usage))
    usage = measure(f"ew-q-scan {line} {reference.SCAN} stride=1 threads=1 out=every.h5", 2)
    report("q-scan stride=1, at every sample", usage, _against(peer, usage))
    quick, every = (
        along(ew.load(f), reference.truth(), "semblance") for f in ("cmp.h5", "every.h5")
    )
    report("  the default has 98% of its semblance at", f"{_share(quick / every, 0.98)} of events")
    peers.other_scans(line)

    for name, apertures in (("main flow's", reference.NARROW), ("wide", reference.WIDE)):
        steps = {step: measure(c, 3) for step, c in reference.chain(line, apertures).items()}
        whole = sum(steps.values(), Usage())
        report(f"chain, {name} apertures", whole, _against(peer, whole))
        for step, usage in steps.items():
            report(f"  {step}", usage)
        plain = f"ew-crs-stack {line} attributes=refined.h5 method=plain out=plain.h5"
        report("  crs-stack method=plain", measure(plain, 3))
        report("  median errors", reference.accuracy("stack.h5"))

    one = _chain(line, "threads=1")
    report("wide chain, one thread", one, _against(peer, one))
    report("  all cores are faster by", f"{one.wall / whole.wall:.2f}")
    features = binding.get_host_cpu_features().flatten()
    if "+avx512f" in features:
        narrow = features.replace("+avx512", "-avx512").replace("+evex512", "-evex512")
        wide = ew.load("stack.h5")
        usage = _chain(line, "threads=1", NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES=narrow)
        report(
            "wide chain, one thread, AVX2 only", usage, f"{usage.cpu / one.cpu:.2f} times as long"
        )
        report("  arrays that differ", len(ew.compare(wide, ew.load("stack.h5"))))


def _chain(line: str, extra: str, **environment: str) -> Usage:
    commands = reference.chain(line, reference.WIDE, extra).values()
    return sum((measure(command, 2, **environment) for command in commands), Usage())


def _against(peer: Usage | None, usage: Usage) -> str:
    return f"suvelan takes {peer.cpu / usage.cpu:.2f} times the CPU time" if peer else ""


def _share(ratio: np.ndarray, least: float) -> str:
    return f"{np.mean(ratio[np.isfinite(ratio)] >= least):.1%}"
