"""Flows with nothing to do."""

import os
from pathlib import Path

import reference
from measuring import measure, report

HEAD = "from eigenwave.flow import Flow\n"


def main() -> None:
    line = Path(reference.line()).absolute()
    small = line.with_name("small.h5")
    measure(f"ew-window {line} x=5000 time=0:1 out={small}")
    for source, count in ((small, 15), (line, 15), (small, 500)):
        folder = Path(f"flow-{source.stem}-{count}")
        folder.mkdir(exist_ok=True)
        steps = [f'Flow("s0", "{source}", "gain tpow=0.01")']
        steps += [
            f'Flow("s{k}", "s{(k - 1) // 2}", "gain tpow={k / 1e3}")' for k in range(1, count)
        ]
        (folder / "SConstruct").write_text(HEAD + "\n".join(steps) + "\n")
        measure(f"scons -C {folder} -j{os.cpu_count()}")
        size = sum(file.stat().st_size for file in folder.glob("*.h5")) / 1e9
        report(f"{count} steps, {size:.2f} GB", measure(f"scons -C {folder}", 5))
