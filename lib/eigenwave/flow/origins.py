"""Where a step's program comes from, in a form that the process which runs it can load again."""

import importlib.util
import pickle
import shutil
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.command.declaration import program
from eigenwave.command.programs import Drawing, Program
from eigenwave.command.registry import find_program, program_names
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import normal, sha256
from eigenwave.dependencies.fingerprints import fingerprint
from eigenwave.errors import InputError, suggestion

Recipe = tuple[Callable[..., Program], tuple[Any, ...]]
"""A function and its arguments, which give the program."""


@dataclass(frozen=True)
class ProgramOrigin:
    program: Program
    recipe: Recipe
    code: str
    """A digest of a function of the script, or of a program's file. All that it goes on to import
    is seen as it runs."""
    file: Path | None = None

    def is_current(self) -> bool:
        return self.file is None or (self.file.is_file() and sha256(self.file) == self.code)


def find_origin(
    word: str, declared: Mapping[str, Program], folders: Sequence[Path]
) -> ProgramOrigin:
    """A program of the script itself, an installed one, or a file in one of the folders."""

    def file_named(*names: str) -> Path | None:
        files = (normal(folder, name) for folder in folders for name in names)
        return next(filter(Path.is_file, files), None)

    if found := declared.get(word.replace("_", "-")):
        return origin_of(found)
    if word.endswith(".py"):
        if (file := file_named(word)) is None:
            raise InputError(f"the program file {word} does not exist; put it beside the flow")
        return _from_file(file)
    try:
        return _installed(word)
    except InputError:
        if word.removeprefix("ew-") in program_names():
            raise
    if file := file_named(f"{word}.py", f"{word.replace('-', '_')}.py"):
        return _from_file(file)
    beside = [file.stem.replace("_", "-") for file in folders[0].glob("*.py")]
    hint = suggestion(word, [*declared, *program_names(), *beside]) or " Run ew for a list."
    if shutil.which(word):
        hint = f" For the outside program of that name, write !{word}."
    raise InputError(f"there is no program called {word}.{hint}")


def origin_of(function: Program | Callable[..., Any]) -> ProgramOrigin:
    """A function is copied as it is now, with the values that it refers to."""
    from eigenwave.flow.pickling import dumps

    if not isinstance(function, Program | types.FunctionType):
        raise InputError(f"{function!r} is not a plain function; wrap it in one")
    declared = function if isinstance(function, Program) else program()(function)
    try:
        recipe = _revive, (dumps(declared), str(declared.file))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{declared.name} refers to something that cannot be sent to another process "
            f"({error}); make that inside the function"
        ) from error
    # An annotation decides what a parameter's text becomes.
    kinds = str([each.types for each in (*declared.inputs, *declared.parameters.values())])
    return ProgramOrigin(declared, recipe, fingerprint([declared.function, kinds]))


def as_drawing(origin: ProgramOrigin) -> ProgramOrigin:
    """Where a figure is wanted, a user's function that does not say what it returns gives one."""
    found = origin.program
    if found.is_ours or found.returns != (Dataset,) or "return" in found.function.__annotations__:
        return origin
    return replace(origin, program=replace(found, returns=(Drawing,)))


def _revive(copy: bytes, file: str) -> Program:
    """cloudpickle drops the file's name, without which a traceback shows no line of the flow."""

    def named(code: types.CodeType) -> types.CodeType:
        inner = (named(c) if isinstance(c, types.CodeType) else c for c in code.co_consts)
        return code.replace(co_filename=file, co_consts=tuple(inner))

    found: Program = pickle.loads(copy)
    found.function.__code__ = named(found.function.__code__)
    return found


def _load_to_run(file: Path) -> Program:
    """A cluster's workers cannot import the file, so they are sent copies of its functions."""
    import cloudpickle

    found = load_program(file)
    cloudpickle.register_pickle_by_value(sys.modules[found.function.__module__])
    return found


@cache
def _installed(name: str) -> ProgramOrigin:
    found = find_program(name)
    return ProgramOrigin(found, (find_program, (name,)), fingerprint(found.function))


@cache
def _from_file(file: Path) -> ProgramOrigin:
    digest = sha256(file)
    return ProgramOrigin(load_program(file), (_load_to_run, (file,)), digest, file)


def load_program(file: Path) -> Program:
    """The program that is named after the file, or its only one."""
    name = f"eigenwave_step_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for the modules beside it
    # From the source, since Python takes cached bytecode as current after an edit within a second.
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    found = [v for v in vars(module).values() if isinstance(v, Program) and v.file == file]
    named = [each for each in found if each.name == file.stem.strip("_").replace("_", "-")]
    if len(named or found) != 1:
        raise InputError(f"{file.name} must declare one function with @program, of the same name")
    return (named or found)[0]
