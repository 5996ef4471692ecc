"""Flows mix with SCons's own builders, caches and options as its users expect."""

import shutil

import pytest

from projects import HEAD, TEXT_STEPS, Project

CACHED = """
def plus(file) -> str:
    import helper
    return str(int(open(file).read()) + helper.k)

CacheDir("../cache")
Flow("a", "raw.txt", scale, by=Option("by", 2))
Flow("b", "a", plus)
"""


def colleague(folder, k=0):
    project = Project(folder)
    project.write("raw.txt", "5")
    project.write("helper.py", f"k = {k}")
    project.flow(CACHED)
    return project


def test_a_shared_cache_gives_only_what_the_step_would_make(tmp_path):
    one, other = colleague(tmp_path / "one"), colleague(tmp_path / "other", k=1)
    one.build()
    assert set(one.build("by=3")) == {"a.txt", "b.txt"}
    assert one.build("-n") == {"b.txt": "if a.txt changes"}
    assert one.read("b.txt") == "15"
    assert one.build("report") == {}
    assert "Retrieved `b.txt' from cache" in one.output
    assert one.read("b.txt") == "10"
    assert "scale by=2" in one.read("report.html")

    assert set(other.build("by=3")) == {"b.txt"}
    assert other.read("b.txt") == "16"
    other.write("helper.py", "k = 0")
    assert other.build("by=3") == {}
    assert other.read("b.txt") == "15"
    other.build("by=3")
    assert "Retrieved" not in other.output


def test_the_caches_options_hold_and_a_damaged_copy_is_not_used(tmp_path):
    project, kept = colleague(tmp_path / "one"), tmp_path / "cache/eigenwave/outputs"

    def afresh(*words):
        project.build("-c")
        return set(project.build(*words))

    project.build("--cache-readonly")
    assert not kept.exists()
    assert project.build("--cache-force") == {}
    assert afresh() == set()
    assert afresh("--cache-disable") == {"a.txt", "b.txt"}
    for file in kept.glob("*/*"):
        file.write_text("99\n")
    afresh()
    assert "unusable" in project.output
    assert project.read("b.txt") == "10"
    project.flow(CACHED + 'NoCache("b.txt")')
    assert afresh() == {"b.txt"}
    assert "unusable" not in project.output


@pytest.mark.parametrize("target", ['"a.txt"', '"a"', "made"])
def test_what_depends_adds_reruns_a_step(project, target):
    project.write("raw.txt", "1")
    project.write("notes.txt", "first")
    project.flow(
        'made = Flow("a", "raw.txt", scale)\n'
        'Command("copy.txt", "notes.txt", Copy("$TARGET", "$SOURCE"))\n'
        f'Depends({target}, ["copy.txt", Value(Option("v", 1))])'
    )
    project.build("a")
    assert project.build("a") == {}
    project.write("notes.txt", "second")
    assert project.build("-n", "a") == {"a.txt": "if copy.txt changes"}
    assert project.build("a") == {"a.txt": "copy.txt changed"}
    assert project.build("a", "v=2") == {"a.txt": "a Value changed"}


def test_commands_and_installs_stand_before_and_after_steps(project):
    project.write("seed.txt", "1")
    project.flow(
        """
        made = Flow("a", "raw.txt", scale, by=Option("by", 2))
        Command("raw.txt", "seed.txt", "cat $SOURCE $SOURCE >$TARGET")
        Command("count.txt", made, "cat $SOURCE >$TARGET")
        Install("out", made)
        AddPostAction(made, "echo after >>post.txt")
        AlwaysBuild(Flow("b", "seed.txt", sign))
        """
    )
    project.build()
    assert project.read("count.txt") == project.read("out/a.txt") == "22"
    assert project.build("-n") == project.build() == {"b.txt": "always"}
    project.build("-n")
    assert "cat" not in project.output
    assert project.run("-q", "out") == 0
    assert project.run("-q", "out", "by=3") == 1
    project.build("by=3")
    assert project.read("count.txt") == project.read("out/a.txt") == "33"
    assert project.read("post.txt").split() == ["after"] * 2


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_step_runs_a_program_that_scons_compiles(project):
    step = (
        "import subprocess\ndef a() -> str: return subprocess.check_output('./tool', text=True)\n"
    )
    project.flow('Depends(Flow("a", None, a), Program("tool", "tool.c"))', step)
    for k in "12":
        project.write("tool.c", f'#include <stdio.h>\nint main() {{ puts("{k}"); }}')
        project.build()
        assert project.read("a.txt") == k


def test_a_repository_gives_sources_and_the_results_that_still_hold(project, tmp_path):
    flow = 'Flow("a", "raw.txt", scale, by=2)\nFlow("b", "a", scale, by=Option("by", 3))\n'
    repository = Project(tmp_path / "repository")
    repository.write("raw.txt", "1")
    repository.flow(flow)
    repository.build()
    project.flow(flow + 'Repository("../repository")', TEXT_STEPS)
    assert set(project.build("by=4")) == {"b.txt"}
    assert (project.read("b.txt"), repository.read("b.txt")) == ("8", "6")
    project.write("raw.txt", "5")
    project.build()
    assert project.read("b.txt") == "30"


def test_a_repository_gives_programs_and_their_modules(project, tmp_path):
    repository = Project(tmp_path / "repository")
    repository.write("helper.py", "k = 4")
    repository.write(
        "own.py", f"{HEAD}import helper\n@program()\ndef own() -> str: return str(helper.k)"
    )
    project.flow('Flow("a", None, "own")')
    project.build("-Y", repository.folder)
    assert project.read("a.txt") == "4"


def test_sources_may_be_named_in_sconss_ways_from_a_variant_folder(project):
    (project / "src").mkdir()
    project.write("src/in1.txt", "1")
    project.write("top.txt", "2")
    project.write(
        "src/SConscript", HEAD + TEXT_STEPS + 'Flow("a", [Glob("in*"), "#top.txt"], join)'
    )
    project.write("SConstruct", 'SConscript("src/SConscript", variant_dir="b", duplicate=False)')
    project.build()
    assert project.read("b/a.txt") == "1 2"


def test_a_dry_run_writes_nothing(project):
    project.write("raw.txt", "1")
    project.flow('Flow("in/a", "raw.txt", scale)')
    assert project.build("-n") == {"in/a.txt": "not built yet"}
    assert {path.name for path in project.folder.iterdir()} == {"SConstruct", "raw.txt"}


def test_an_scons_that_lacks_what_we_assume_is_named(project):
    project.flow('Flow("a", "raw.txt", scale)')
    lacking = "import SCons.SConsign\ndel SCons.SConsign.DB_Name\n"
    project.write("SConstruct", lacking + project.read("SConstruct"))
    assert "has no DB_Name, which flows need" in project.fails()
