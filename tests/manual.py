"""Does what a page of the manual tells its reader to do."""

import os
import re
import subprocess
import sys
from pathlib import Path

from projects import BIN

ROOT = Path(__file__).parents[1]
# These set up a checkout, which .ci/run does.
SET_UP = ("./run", "pip ", ". .venv")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def follow(page):
    """A block that starts with a file's name is that file. The other blocks of Python are one
    script, and those of the shell another. All run in the current folder."""
    environment = os.environ | {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "agg",
    }
    commands, script = [], ""
    for language, text in blocks(page):
        if language == "sh":
            commands += [line for line in text.splitlines() if not line.startswith(SET_UP)]
        elif name := re.match(r"# (SConstruct|\w+\.(?:py|toml))\n", text):
            Path(name[1]).write_text(text, "utf-8")
        elif language == "python":
            script += text
    for command in (
        ["bash", "-eo", "pipefail", "-c", "\n".join(commands)],
        [sys.executable, "-c", script],
    ):
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
