"""After any series of edits, an incremental build gives what a clean one does."""

import random

import pytest

import eigenwave
from lines import SMALL, TOML
from projects import TEXT_STEPS, Project

OWN_STEPS = """
import importlib, pk.util
pk.util.set_by_script = {state}

def modules(file) -> str:
    more = pk.util.k + pk.util.set_by_script + importlib.import_module("dynamic").k
    return " ".join(str(int(word) + more) for word in open(file).read().split())

def table(file) -> str:
    return open(file).read().strip() + " " + open("table.txt").read()
"""
OPERATOR = """
from eigenwave import sqrt
from pk.util import k
def time(dx, h, t0, v0, a, b, c):
    return sqrt((t0 + a * dx) * (t0 + a * dx) + (1 + k / 4) * c * h * h)
"""
STACK = (
    'Flow("stack", "{0}/line.h5", "crs-stack method=plain operator=op.py", '
    'attributes="{0}/initial.h5")'
)
EDITS = ["step", "raw", "code", "state", "pk/util.py", "dynamic.py", "table.txt"]
MISHAPS = ["alter", "delete", "forget", "spoil the cache"]


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("searched")
    (folder / "model.toml").write_text(TOML)
    words = dict(word.split("=") for word in SMALL.split())
    line = eigenwave.run("synth", model=folder / "model.toml", out=folder / "line.h5", **words)
    eigenwave.run("zo-scan", eigenwave.run("q-scan", line, v0=1500), out=folder / "initial.h5")
    return folder


class Author:
    """A flow and its files. Each number has few values, so that earlier states come back."""

    def __init__(self, chance, searched):
        self.chance, self.searched, self.steps = chance, searched, {}
        self.numbers = dict.fromkeys(EDITS, 0)
        for name, command in enumerate(("scale, by=2", "modules", "table")):
            self.restate(f"s{name}", command)

    def restate(self, name, command=None):
        sources = ["raw.txt", *(other for other in self.steps if other < name)]
        command = command or self.chance.choice(
            ["join", "sign", "modules", "table", "scale, by=-1"]
        )
        self.steps[name] = self.chance.choices(sources, k=1 + (command == "join")), command

    def edit(self, what):
        self.numbers[what] = 1 - self.numbers[what]
        if what == "step":
            self.restate(self.chance.choice(list(self.steps)))

    def build(self, project, more=""):
        """Every file is written anew, so that only their content can tell what has changed."""
        numbers = self.numbers
        lines = [f"Flow({name!r}, {s!r}, {command})" for name, (s, command) in self.steps.items()]
        lines = [*self.chance.sample(lines, len(lines)), STACK.format(self.searched), more]
        code = TEXT_STEPS.replace("by * int", f"{numbers['code']} + by * int")
        project.flow("\n".join(lines), code + OWN_STEPS.format(state=numbers["state"]))
        (project / "pk").mkdir(exist_ok=True)
        project.write("pk/__init__.py", "")
        project.write("op.py", OPERATOR)
        for name in ("pk/util.py", "dynamic.py"):
            project.write(name, f"k = {numbers[name]}")
        project.write("raw.txt", f"{numbers['raw']} -2")
        project.write("table.txt", str(numbers["table.txt"]))
        project.build("-j2")
        made = ["stack.h5", *(f"{name}.txt" for name in self.steps)]
        return {name: (project / name).read_bytes() for name in made}


def befall(mishap, project, cache, chance):
    result = project / f"s{chance.randrange(3)}.txt"
    if mishap == "alter":
        result.write_text("7 7")
    elif mishap == "delete":
        result.unlink()
    elif mishap == "forget":
        chance.choice(sorted((project / ".eigenwave").rglob("*.json"))).write_text("{")
    else:
        chance.choice(sorted(cache.glob("eigenwave/outputs/*/*"))).write_text("7")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_two_folders_that_share_a_cache_end_as_a_clean_build_would(tmp_path, searched, seed):
    chance = random.Random(seed)
    author, shared = Author(chance, searched), 'CacheDir("../cache")'
    colleagues, retrieved = [Project(tmp_path / name) for name in "ab"], 0
    for project in colleagues:
        author.build(project, shared)
    # Every kind of edit is made, and some are undone again.
    edits = chance.sample(EDITS, len(EDITS)) + chance.sample(EDITS, 3)
    for turn in range(5):
        for what in edits[2 * turn : 2 * turn + 2]:
            author.edit(what)
        befall(MISHAPS[turn % len(MISHAPS)], colleagues[0], tmp_path / "cache", chance)
        clean = author.build(Project(tmp_path / f"clean{turn}"))
        for project in chance.sample(colleagues, 2):
            assert author.build(project, shared) == clean
            retrieved += project.output.count("Retrieved")
    assert retrieved
    assert colleagues[0].build() == {}
