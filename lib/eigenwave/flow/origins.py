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
"""A picklable function and its arguments. Calling it loads the program in another process."""


@dataclass(frozen=True)
class ProgramOrigin:
    """A program, with the recipe that loads it again and a digest of its code."""

    program: Program
    recipe: Recipe
    code: str
    """A digest of the program's function, or of its file if it has one. The modules that it imports
    are not included, since they are observed as the step runs."""
    file: Path | None = None

    def is_current(self) -> bool:
        """False if the program's file has been edited or removed since it was loaded."""
        return self.file is None or (self.file.is_file() and sha256(self.file) == self.code)


def find_origin(
    word: str, declared: Mapping[str, Program], folders: Sequence[Path]
) -> ProgramOrigin:
    """Find the program that `word` names: among those `declared` in the script, then among the
    installed ones, then as a Python file in one of the `folders`."""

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
    """The origin of a function in the script, which is copied as it is now, with the values that it
    refers to."""
    from eigenwave.flow.pickling import dumps

    if not isinstance(function, Program | types.FunctionType):
        raise InputError(f"{function!r} is not a plain function; wrap it in one")
    declared = function if isinstance(function, Program) else program()(function)
    try:
        recipe = _unpickle_program, (dumps(declared), str(declared.file))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{declared.name} refers to something that cannot be sent to another process "
            f"({error}); make that inside the function"
        ) from error
    # The annotations count as code, since they decide how a parameter's text is parsed.
    kinds = str([each.types for each in (*declared.inputs, *declared.parameters.values())])
    return ProgramOrigin(declared, recipe, fingerprint([declared.function, kinds]))


def as_drawing(origin: ProgramOrigin) -> ProgramOrigin:
    """Take a user's function to return a figure, unless its annotation says what it returns."""
    found = origin.program
    if found.is_ours or found.returns != (Dataset,) or "return" in found.function.__annotations__:
        return origin
    return replace(origin, program=replace(found, returns=(Drawing,)))


def _unpickle_program(copy: bytes, file: str) -> Program:
    """Load a pickled program, and restore its file name. cloudpickle drops that name, without which
    a traceback shows no line of the flow."""

    def named(code: types.CodeType) -> types.CodeType:
        inner = (named(c) if isinstance(c, types.CodeType) else c for c in code.co_consts)
        return code.replace(co_filename=file, co_consts=tuple(inner))

    found: Program = pickle.loads(copy)
    found.function.__code__ = named(found.function.__code__)
    return found


def _load_to_run(file: Path) -> Program:
    """Load a program file in a step's process. A cluster's workers cannot import the file, so its
    functions are marked to be sent to them as copies."""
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
    """Run a Python file, and return the program in it that is named after it, or its only one."""
    name = f"eigenwave_step_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # for the modules beside it
    # The source is compiled afresh, since cached bytecode can miss an edit made within a second.
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    found = [v for v in vars(module).values() if isinstance(v, Program) and v.file == file]
    named = [each for each in found if each.name == file.stem.strip("_").replace("_", "-")]
    if len(named or found) != 1:
        raise InputError(f"{file.name} must declare one function with @program, of the same name")
    return (named or found)[0]
