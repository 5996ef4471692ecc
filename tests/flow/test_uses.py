"""A step reruns when anything that it really used has changed, however it came by it."""

import shutil

import h5py
import numpy as np
import pytest

from projects import HEAD, Project

# Each way is the body of a step, which finds the number k through it.
WAYS = {
    "dotted": "return str(pk.util.k)",
    "namespace": "from loose import part; return str(part.k)",
    "semicolon": "import os; import helper; return str(helper.k)",
    "by_name": "return str(importlib.import_module('dy' + 'namic').k)",
    "by_path": "return str(runpy.run_path('far/away.py')['k'])",
    "own_path": "sys.path.append('far'); import aside; return str(aside.k)",
    "opened": "return open('k.txt').read()",
    "by_numpy": "import numpy; return str(int(numpy.loadtxt('k.txt')))",
    "by_h5py": "import h5py; return str(h5py.File('k.hdf')['k'][()])",
    "by_program": "return subprocess.check_output('cat <k.txt', shell=True, text=True)",
    "by_bare_name": "return subprocess.check_output(['cat', 'k.txt'], text=True)",
    "mapped": "import numpy; return chr(numpy.memmap('k.txt')[0])",
    "folder": "return str(1 + os.path.isdir('box'))",
    "tried": "\n    import numpy\n    try: numpy.loadtxt('flag')\n    except OSError: return '1'"
    "\n    return '2'",
    "listed": "return str(len(glob.glob('picks/*.csv')))",
    "looked_for": "return str(1 + os.path.exists('flag'))",
    "optional": "\n    try: import extra\n    except ImportError: return '1'\n    return '2'",
    "variable": "return os.environ.get('K')",
}
IMPORTS = "import glob, importlib, os, runpy, subprocess, sys, pk.util\n"


def set_everywhere(project, k):
    """Files keep their size, and Python's cached bytecode would not notice so quick an edit."""
    for name in ("pk/util", "loose/part", "helper", "dynamic", "far/away", "far/aside"):
        (project / name).parent.mkdir(exist_ok=True)
        project.write(f"{name}.py", f"k = {k}")
    (project / "pk/__init__.py").touch()
    project.write("k.txt", str(k))
    with h5py.File(project / "k.hdf", "w") as file:
        file["k"] = k
    (project / "picks").mkdir(exist_ok=True)
    (project / f"picks/{k}.csv").touch()
    for name in ("flag", "extra.py") if k == 2 else ():
        project.write(name, "1")
        (project / "box").mkdir(exist_ok=True)
    project.environment["K"] = str(k)


def test_every_way_to_a_value_is_tracked_also_in_a_copy_of_the_folder(project, tmp_path):
    steps = "".join(f"def {name}() -> str: {body}\n" for name, body in WAYS.items())
    project.flow("".join(f'Flow("{name}_", None, {name})\n' for name in WAYS), IMPORTS + steps)
    set_everywhere(project, 1)
    project.build("-j2")
    assert {project.read(f"{name}_.txt") for name in WAYS} == {"1"}
    project.write("unrelated.py", "k = 9")
    project.write("picks/notes.txt", "")
    project.environment["UNRELATED"] = "9"
    assert project.build() == {}

    copy = Project(tmp_path / "copy")
    shutil.copytree(project.folder, copy.folder, dirs_exist_ok=True)
    copy.environment["K"] = "1"
    assert copy.build() == {}
    set_everywhere(copy, 2)
    reasons = copy.build("-j2")
    assert {name: copy.read(f"{name}_.txt") for name in WAYS} == dict.fromkeys(WAYS, "2")
    assert (reasons["dotted_.txt"], reasons["opened_.txt"]) == (
        "pk/util.py changed, a value in pk.util changed",
        "k.txt changed",
    )
    assert copy.build() == {}


def test_the_samples_of_an_rsf_header_are_tracked_and_so_is_their_place(project):
    axes = 'n1=50 d1=0.004 n2=4 d2=50 label2="Offset" n3=3 d3=25 label3="Midpoint"'
    project.write("r.rsf", f'{axes} data_format="native_float" in="first/r.rsf@"')
    project.flow('Flow("line", "r.rsf", "import")')
    (project / "first").mkdir()
    for place, value in (("r.rsf@", 1), ("r.rsf@", 7), ("first/r.rsf@", 3)):
        np.full((12, 50), value, "f4").tofile(project / place)
        project.build()
        with h5py.File(project / "line.h5") as file:
            assert (file["data"][()] == value).all()


def test_a_step_sees_modules_as_the_script_had_left_them(project):
    config = "K = 0\nTABLE = {}\nclass Limits:\n    top = 0\ndef shape(): return 0\n"
    project.write("config.py", config + "def all(): return K, TABLE['k'], Limits.top, shape()")
    step = "@program()\ndef beside() -> str:\n    import config\n    return str(config.all())"
    project.write("beside.py", HEAD + step)
    script = """
    import config
    config.K = 1  # before Eigenwave is even imported
    from eigenwave.flow import *
    def inside() -> str: return str(config.all())
    for k in Option("k", [2, 3]):
        config.TABLE["k"] = config.Limits.top = k
        config.shape = lambda k=k: 10 * k
        Flow(f"a{k}", None, inside)
    config.K = Option("last", 4)
    Flow("b", None, "beside")
    """
    project.write("SConstruct", script)
    project.build("-j2")
    results = [project.read(f"{name}.txt") for name in ("a2", "a3", "b")]
    assert results == ["(1, 2, 2, 20)", "(1, 3, 3, 30)", "(4, 3, 3, 30)"]
    assert project.build() == {}
    assert project.build("last=5") == {"b.txt": "a value in config changed"}
    assert project.read("b.txt") == "(5, 3, 3, 30)"


def test_rarer_state_and_the_environment_also_reach_a_step(project):
    project.write(
        "helper.py",
        """
        from os import environ
        from sys import stdout
        from numpy.random import normal
        class C:
            _k = 0
            def method(self): return 0
            @classmethod
            def k(cls): return cls._k
        def all(): return C.k(), C().method(), all.k, environ["K"], round(normal(), 4)
        """,
    )
    step = """
    import functools, os, helper, numpy
    from random import gauss, seed
    class Own:
        @classmethod
        def k(cls): return {}
    @functools.lru_cache
    def cached(): return Own.k()
    def a(*, k: {}) -> str:
        numpy.random.seed(1)
        seed(1)
        return str((*helper.all(), round(gauss(), 4), cached(), k))
    for k in (1, 2):
        helper.C._k = helper.all.k = k
        helper.C.method = lambda self, k=k: k
        os.environ["K"] = str(k)
        Flow(f"a{{k}}", None, a, k=7)
    """
    for own, kind, given in ((5, "int", 7), (6, "int", 7), (6, "float", 7.0)):
        project.flow("", step.format(own, kind))
        project.build("-j2")
        for k in (1, 2):
            # These are the first numbers that NumPy and Python draw from the seed 1.
            assert project.read(f"a{k}.txt") == str((k, k, k, str(k), 1.6243, 1.2882, own, given))
    project.environment["UNRELATED"] = "9"
    assert project.build() == {}


def test_a_sources_folder_counts_and_so_does_a_file_that_a_step_keeps_for_itself(project):
    step = """
    import os
    def a(file) -> str:
        if not os.path.exists("memo"):
            open("memo", "w").write("first")
        return f"{file.path.parent.name} {open('memo').read()}"
    """
    for folder in "pq":
        (project / folder).mkdir()
        project.write(f"{folder}/same.txt", "1")
    project.flow('Flow("a", Option("source", "p/same.txt"), a)', step)
    project.build()
    assert project.build() == {}
    project.write("memo", "second")
    assert project.build() == {"a.txt": "memo changed"}
    project.build("source=q/same.txt")
    assert project.read("a.txt") == "q second"


def test_state_that_cannot_travel_is_refused(project):
    project.write("config.py", "import threading\nLOCK = threading.Lock()\nlog = None")
    step = "import config\ndef a() -> str: return str(config.log)\n"
    project.flow('Flow("a", None, a)', step)
    project.build()
    project.flow('config.log = (n for n in "ab")\nFlow("a", None, a)', step)
    assert "config.log to something that cannot be sent" in project.fails()


def test_the_scripts_search_path_holds_for_its_steps(project):
    for folder in ("one", "two"):
        (project / folder).mkdir()
        project.write(f"{folder}/mine.py", f"name = {folder!r}")
    step = "import sys\ndef a() -> str:\n    import mine\n    return mine.name\n"
    project.flow('Flow("a", None, a)\nsys.path.insert(0, Option("lib", "one"))', step)
    for folder in ("one", "two"):
        project.build(f"lib={folder}")
        assert project.read("a.txt") == folder


def test_an_installed_package_counts_by_its_version_unless_it_came_from_a_folder(project, tmp_path):
    site = tmp_path / "site-packages"
    for name in ("indexed", "local", "unused"):
        (site / f"{name}-1.0.dist-info").mkdir(parents=True)
        (site / f"{name}.py").write_text("k = 1")
    (site / "local-1.0.dist-info/direct_url.json").write_text("{}")
    project.environment["PYTHONPATH"] = str(site)
    step = "def a() -> str:\n    import indexed, local\n    return str(indexed.k + local.k)\n"
    project.flow('Flow("a", None, a)', step)
    project.build()
    (site / "unused.py").unlink()
    (site / "unused-1.0.dist-info").rmdir()
    assert project.build() == {}
    (site / "indexed-1.0.dist-info").rename(site / "indexed-1.1.dist-info")
    assert project.build() == {"a.txt": "indexed changed: 1.0 -> 1.1"}
    (site / "local.py").write_text("k = 10")
    assert project.build() == {"a.txt": "local.py changed"}
    assert project.read("a.txt") == "11"


def test_a_steps_own_scratch_files_and_logs_do_not_make_it_stale(project):
    step = """
    import os, subprocess, tempfile
    def a() -> str:
        with open("log.txt", "a") as log: log.write("ran")
        with tempfile.TemporaryDirectory() as folder:
            command = f"echo 1 >{folder}/k; echo ran >>log2.txt"
            subprocess.run(command, shell=True, env=dict(os.environ))
            return open(f"{folder}/k").read()
    """
    project.write("log2.txt", "")
    project.flow('Flow("a", None, a)', step)
    project.build()
    project.environment["UNRELATED"] = project.environment["SHLVL"] = "9"
    assert project.build() == {}


def test_a_result_that_is_read_without_being_named_is_never_read_stale(project):
    step = "def peek() -> str: return open('z.txt').read()\ndef put(*, v) -> str: return str(v)\n"
    making = 'Flow("z", None, put, v=Option("v", 1))\n'
    project.flow(making, step)
    project.build()
    project.flow(making + 'Flow("a", None, peek)', step)
    assert "name it as a source" in project.fails("v=2")
    for v in "23":
        project.build(f"v={v}")
        assert project.read("a.txt") == v


@pytest.mark.parametrize("edited", ["k.txt", "helper.py"])
def test_what_is_edited_while_a_step_runs_makes_it_run_again(project, edited):
    step = """
    import os, time
    def a() -> str:
        import helper
        k = int(open("k.txt").read()[-1]) + helper.k if os.path.exists("k.txt") else 0
        os.mkdir("waiting")
        while os.access("hold", os.F_OK): time.sleep(0.01)
        os.rmdir("waiting")
        return str(k)
    """
    project.flow('Flow("a", None, a)', step)
    for name in ("k.txt", "helper.py", "hold"):
        project.write(name, "k = 1")
    process = project.start()
    project.wait_for("waiting")
    project.write(edited, "k = 2")
    (project / "hold").unlink()
    process.communicate(timeout=60)
    assert project.read("a.txt") == "2"
    project.build()
    assert project.read("a.txt") == "3"


def test_a_module_counts_when_its_bytecode_is_cached_elsewhere(project, tmp_path):
    project.environment |= {"PYTHONPYCACHEPREFIX": str(tmp_path), "PYTHONDONTWRITEBYTECODE": ""}
    project.write("helper.py", "k = 1")
    step = "def a(*, n: int) -> str:\n    import helper\n    return str(n * helper.k)\n"
    # The second run finds the bytecode, and never opens the source.
    for n in (1, 2):
        project.flow(f'Flow("a", None, a, n={n})', step)
        project.build()
    project.write("helper.py", "k = 10")
    assert project.build() == {"a.txt": "helper.py changed"}
    assert project.read("a.txt") == "20"
