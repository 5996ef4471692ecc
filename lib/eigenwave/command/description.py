"""The text that `ew-info` prints, made from a dataset's summary."""

import re
from typing import Any

from eigenwave.command.provenance import describe


def as_text(summary: dict[str, Any]) -> str:
    sizes = ", ".join(f"{dim}: {size}" for dim, size in summary["sizes"].items())
    lines = [f"{summary['kind']} ({sizes})"]
    if "dt" in summary:
        end = summary["t0"] + summary["dt"] * (summary["samples"] - 1)
        lines.append(f"  {summary['t0']:g} to {end:g} s, every {1000 * summary['dt']:g} ms")
    if "dominant_frequency" in summary:
        band = "90% of the power lies from {:g} to {:g} Hz".format(*summary["band"])
        lines.append(f"  dominant frequency {summary['dominant_frequency']:.3g} Hz; {band}")
    if "live" in summary:
        lines.append(f"  {summary['live']} of {summary['traces']} traces are live")
    if "fold" in summary:
        fold = summary["fold"]
        lines.append(
            f"  {summary['shots']} source positions; {summary['cmps']} CMPs of "
            f"{summary['bin']:g} m; fold {fold['min']} to {fold['max']}, mean {fold['mean']:g}"
        )
        spans = (
            "{}s {min:.6g} to {max:.6g} m".format(n, **summary[n]) for n in ("offset", "elevation")
        )
        lines.append("  " + "; ".join(spans) + ("; a 3-D survey" if summary["3d"] else ""))
    if "cdp" in summary:
        lines.append("  CMP numbers {min:.0f} to {max:.0f}".format(**summary["cdp"]))
    texts = summary.get("texts", {})
    if "crs" in texts:
        lines.append(f"  map coordinates in {_printable(_projection(texts['crs']))}")
    if summary["settings"]:
        lines.append("  " + " ".join(f"{k}={v:.4g}" for k, v in summary["settings"].items()))
    lines += ["", f"{'array':20} {'min':>13} {'max':>13} {'rms':>11}  units"]
    for name, array in sorted(summary["arrays"].items(), key=lambda item: "/" in item[0]):
        if "min" in array and name != "trace" and (array["rms"] or not name.startswith("headers/")):
            units = array["units"] if array["units"] != "1" else ""
            if array.get("sampled"):
                units += "(from a sample of the traces)"
            numbers = f"{array['min']:13.7g} {array['max']:13.7g} {array['rms']:11.4g}"
            lines.append(f"{name:20} {numbers}  {units}".rstrip())
    if "text_header" in texts:
        cards = map(_printable, texts["text_header"].split("\n"))
        # Most headers number their cards, and leave many of them blank.
        said = (card for card in cards if not re.fullmatch(r"\s*([Cc]\s*\d*)?\s*", card))
        lines += ["", "text header", *(f"  {card}" for card in said)]
    if summary["history"]:
        lines += ["", "history", *describe(summary["history"])]
    return "\n".join(lines)


def _projection(crs: str) -> str:
    """A projection's name. Its definition in well-known text fills a page, but starts with it."""
    name = re.match(r'\w+\["([^"]+)"', crs)
    return name[1] if name else crs


def _printable(text: str) -> str:
    """Blank out control characters, so that text from a file cannot control the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
