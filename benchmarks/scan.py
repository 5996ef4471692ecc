"""The velocity scan on the reference line, beside the peers' scans."""

import numpy as np

import eigenwave as ew
import peers
import reference
from eigenwave.crs.accuracy import along
from measuring import Usage, measure, report


def main() -> None:
    line, peer = reference.line(), None
    for file in (reference.irregular(), line):
        if peer := peers.suvelan(file):
            report(f"suvelan, {file}", peer, reference.pick_error(peers.suvelan_picks()))
        usage = measure(f"ew-q-scan {file} {reference.SCAN} threads=1 out=cmp.h5", 3)
        picks = reference.pick_error(ew.load("cmp.h5")["v_nmo"])
        report(f"q-scan, {file}", usage, picks, _against(peer, usage))
    usage = measure(f"ew-q-scan {line} {reference.SCAN} stride=1 threads=1 out=every.h5", 2)
    report("q-scan stride=1, at every sample", usage, _against(peer, usage))
    quick, every = (
        along(ew.load(f), reference.truth(), "semblance") for f in ("cmp.h5", "every.h5")
    )
    ratio = (quick / every)[np.isfinite(quick / every)]
    report("  the default has 98% of its semblance at", f"{np.mean(ratio >= 0.98):.1%} of events")
    peers.other_scans(line)


def _against(peer: Usage | None, usage: Usage) -> str:
    return f"suvelan takes {peer.cpu / usage.cpu:.2f} times the CPU time" if peer else ""
