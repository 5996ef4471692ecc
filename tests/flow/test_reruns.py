"""A step runs when, and only when, something that decides its output has changed."""

import os
import shutil

import pytest

from eigenwave.dependencies.sources import LIBRARY
from lines import SMALL, TOML
from projects import HEAD, TEXT_STEPS, Project

CHAIN = """
Flow("a", "raw.txt", scale, by=Option("by", 2))
Flow("b", "a", sign)
Flow("c", "b", scale, by=5)
"""
SEISMIC = f"""
Flow("gathers", None, "synth model=model.toml {SMALL} truth=truth | noise ratio=10")
Flow("cmp", "gathers", "q-scan v0=1500 vmax=3000")
Flow("initial", "cmp", "zo-scan aperture=100")
Flow("refined", "gathers", "spg-opt attributes=initial")
Flow("stack", "gathers", "crs-stack attributes=refined")
Result("stack", "plot title='CRS stack'")
"""


@pytest.fixture
def chain(project):
    project.write("raw.txt", "1 -2")
    project.flow(CHAIN)
    assert set(project.build()) == {"a.txt", "b.txt", "c.txt"}
    return project


def test_touching_a_file_or_editing_around_a_function_reruns_nothing(chain):
    (chain / "raw.txt").touch()
    (chain / "a.txt").touch()
    chain.flow(CHAIN, steps="# a comment\nunused = 1\n" + TEXT_STEPS)
    assert chain.build() == {}


def test_the_same_bytes_stop_the_rebuild_and_a_dry_run_only_tells(chain):
    assert set(chain.build("-n", "by=3")) == {"a.txt", "b.txt", "c.txt"}
    assert chain.read("a.txt") == "2 -4"
    assert chain.build("by=3") == {"a.txt": "by changed: 2 -> 3", "b.txt": "input a.txt changed"}


def test_an_altered_or_missing_output_is_made_again(chain):
    chain.write("a.txt", "-9 9")
    (chain / "c.txt").unlink()
    assert chain.build() == {"a.txt": "a.txt was altered", "c.txt": "c.txt is missing"}
    assert (chain.read("a.txt"), chain.read("c.txt")) == ("2 -4", "5 0")


def test_a_change_that_keeps_size_and_time_is_seen(chain):
    for content, result in (("3 -4", "6 -8"), ("4 -3", "8 -6")):
        chain.write("raw.txt", content)
        os.utime(chain / "raw.txt", (1e9, 1e9))
        chain.build()
        assert chain.read("a.txt") == result


def test_a_function_its_constants_and_the_modules_that_it_imports_are_tracked(project):
    steps = (
        "BASE = {}\ndef make() -> str:\n    import helper\n    return str(BASE + helper.more())\n"
    )
    for base, more in ((10, 1), (10, 2), (20, 2)):
        project.write("helper.py", "from deeper import more")
        project.write("deeper.py", f"def more(): return {more}")
        project.flow('Flow("a", None, make)', steps.format(base))
        assert "a.txt" in project.build()
        assert project.read("a.txt") == str(base + more)
    assert project.build() == {}


def test_a_program_file_beside_the_flow_is_checked_and_tracked(project):
    code = "from eigenwave.flow import program\n@program()\ndef my_step(*, n: int) -> str:"
    code += " return str(n + {})"
    project.flow('Flow("a", None, "my-step n=1")')
    for more in (1, 2):
        project.write("my_step.py", code.format(more))
        project.build()
        assert project.read("a.txt") == str(1 + more)
    assert "the code of my-step changed" in project.output


def test_another_package_adds_a_program_through_its_entry_point(project, tmp_path):
    (tmp_path / "extra-1.0.dist-info").mkdir()
    (tmp_path / "extra-1.0.dist-info/METADATA").write_text("Name: extra\nVersion: 1.0\n")
    points = "[eigenwave.programs]\ngreet = extra:greet\n"
    (tmp_path / "extra-1.0.dist-info/entry_points.txt").write_text(points)
    code = "from eigenwave.flow import program\n@program()\ndef greet() -> str: return 'hello'"
    (tmp_path / "extra.py").write_text(code)
    project.environment["PYTHONPATH"] = str(tmp_path)
    project.flow('Flow("a", None, "greet")')
    project.build()
    assert project.read("a.txt") == "hello"


def test_a_seismic_flow_reruns_from_the_changed_step_on(project):
    project.write("model.toml", TOML)
    project.flow(SEISMIC)
    assert set(project.build("cmp")) == {"gathers.h5", "cmp.h5"}
    project.build()
    project.flow(SEISMIC.replace("v0=1500 vmax=3000", " vmax=3e3   threads=1 v0=1500.0"))
    assert project.build() == {}
    project.flow(SEISMIC.replace("=initial", "=initial gather=shot"))
    assert set(project.build()) == {"refined.h5", "stack.h5", "figures/stack.png"}


def test_an_edit_to_the_library_reruns_only_the_steps_that_import_it(project, tmp_path):
    shutil.copytree(LIBRARY, tmp_path / "lib/eigenwave")
    project.environment["PYTHONPATH"] = str(tmp_path / "lib")
    project.write("model.toml", TOML)
    project.flow(SEISMIC)
    project.build()
    for file, expected in (
        ("plotting/colours.py", "figures/stack.png"),
        ("crs/refinement.py", "refined.h5"),
    ):
        with (tmp_path / "lib/eigenwave" / file).open("a") as source:
            source.write("EDITED = True\n")
        assert set(project.build()) == {expected}


def test_own_steps_depend_on_the_public_functions_that_they_use(project, tmp_path):
    shutil.copytree(LIBRARY, tmp_path / "lib/eigenwave")
    project.environment["PYTHONPATH"] = str(tmp_path / "lib")
    step = "import eigenwave as ew\n@program()\ndef {}() -> str: return ew.gain.__name__\n"
    project.write("beside.py", HEAD + step.format("beside"))
    project.flow('Flow("a", None, inside)\nFlow("b", None, "beside")', step.format("inside"))
    project.build()
    for file, expected in (("plotting/colours", set()), ("conditioning/gain", {"a.txt", "b.txt"})):
        with (tmp_path / f"lib/eigenwave/{file}.py").open("a") as source:
            source.write("EDITED = True\n")
        assert set(project.build()) == expected


def test_installing_or_upgrading_dask_reruns_nothing(chain, tmp_path):
    for folder in ("distributed", "distributed-1.0.dist-info"):
        (tmp_path / "site-packages" / folder).mkdir(parents=True)
    (tmp_path / "site-packages/distributed/__init__.py").touch()
    chain.environment["PYTHONPATH"] = str(tmp_path / "site-packages")
    assert chain.build() == {}


def test_clean_builds_are_identical_whatever_the_folder_and_threads(tmp_path):
    figures = 'Result("a.pdf", "cmp", "plot")\nResult("a.svg", "stack", "plot field=beta")\n'
    files = []
    for name, threads, jobs in (("one", 1, "-j1"), ("an other/é", 3, "-j2")):
        project = Project(tmp_path / name)
        project.write("model.toml", TOML)
        project.flow(SEISMIC.replace(" attributes", f" threads={threads} attributes") + figures)
        project.build(jobs)
        made = [*project.folder.glob("*.h5"), *project.folder.glob("figures/*")]
        files.append({path.name: path.read_bytes() for path in made})
    assert len(files[0]) == 9
    assert files[0] == files[1]


def test_steps_that_run_together_learn_that_they_share_the_cores(project):
    step = """
    def meet(*, me) -> str:
        import pathlib, time
        from eigenwave.runtime.blocks import _setting
        for _ in range(6000):
            if _setting.get().sharers() == 2:
                pathlib.Path(f"met{me}").touch()
            if len(list(pathlib.Path().glob("met?"))) == 2:
                return "shared"
            time.sleep(0.01)
        return "alone"
    """
    project.flow('Flow("a", None, meet, me=1)\nFlow("b", None, meet, me=2)', step)
    project.build("-j2")
    assert project.read("a.txt") == project.read("b.txt") == "shared"
