"""What a script has done to the user's own modules, carried over to the process of a step.

That process imports the modules afresh, so `config.K = 5` in the script would be lost. Their values
are therefore noted at each statement, and those that a fresh import does not give are put back.
"""

import contextlib
import importlib.util
import pickle
import py_compile
import sys
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from eigenwave.dependencies.fingerprints import Fingerprinter
from eigenwave.dependencies.sources import owner_of
from eigenwave.errors import InputError

# These flags in the header of a .pyc file make Python check it against a hash of its source (PEP
# 552).
_CHECKED_BY_CONTENT = b"\3\0\0\0"


@dataclass(frozen=True)
class SentValue:
    """A value in a user's module: a digest to compare it by, and a copy for the step's process."""

    digest: str
    pickled: bytes | None
    """None if it cannot be sent to another process."""


ModuleState = Mapping[str, Mapping[str, SentValue]]
"""The values by module name, then by their own name. An attribute of a class or function that the
module defines is listed as `owner.name`."""


class _PortableFingerprinter(Fingerprinter):
    """Gives digests that stay the same when the flow's folder moves. Modules often hold paths
    beside themselves, which would otherwise tie a result to one folder."""

    def __init__(self, top: Path) -> None:
        super().__init__()
        self._top = str(top)

    def text(self, text: str) -> str:
        return text.replace(self._top, "#")

    def name(self, value: Any) -> str | None:
        # SCons's nodes and environments refer to everything that it knows, and no step can use
        # them. So they all count as the same value.
        return super().name(value) or ("SCons" if _is_of_scons(value) else None)


def _is_of_scons(value: Any) -> bool:
    return str(type(value).__module__).startswith("SCons.")


_values: dict[str, SentValue] = {}


def current_state(top: Path) -> ModuleState:
    """The present values in every module of the user's that has been imported."""
    fingerprint = _PortableFingerprinter(top)
    state: dict[str, dict[str, SentValue]] = {}
    for module_name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        importable = not module_name.startswith(("__", "eigenwave_step_"))
        if importable and isinstance(file, str) and owner_of(file) == "user":
            check_bytecode_by_content(file)
            state[module_name] = {}
            for name, value in _contents(module):
                if (digest := fingerprint(value)) not in _values:
                    _values[digest] = SentValue(digest, _pickled(value))
                state[module_name][name] = _values[digest]
    return state


def restore(module: types.ModuleType, values: Mapping[str, SentValue], top: Path) -> None:
    """Give a module that has just been imported the values that the script left in it."""
    fingerprint, fresh = _PortableFingerprinter(top), dict(_contents(module))
    for name, value in values.items():
        if name in fresh and fingerprint(fresh[name]) == value.digest:
            continue
        if value.pickled is None:
            raise InputError(
                f"the flow has set {module.__name__}.{name} to something that cannot be sent to "
                "another process; make it inside the step, or in the module itself"
            )
        owner, _, attribute = name.rpartition(".")
        setattr(getattr(module, owner) if owner else module, attribute, pickle.loads(value.pickled))


def _contents(module: types.ModuleType) -> Iterator[tuple[str, Any]]:
    """The names and values in a module. Submodules are left out, since they are attributes only
    once something has imported them."""
    for name, value in list(vars(module).items()):
        if name.startswith("__") or sys.modules.get(f"{module.__name__}.{name}", ...) is value:
            continue
        yield name, value
        if isinstance(value, type | types.FunctionType) and value.__module__ == module.__name__:
            for attribute, member in list(vars(value).items()):
                if not attribute.startswith(("__", "_abc_")):
                    yield f"{name}.{attribute}", member


def _pickled(value: Any) -> bytes | None:
    from eigenwave.flow.pickling import dumps

    try:
        return dumps(value)
    except Exception:
        return None  # each class refuses in its own way, and most such values are never needed


@cache
def check_bytecode_by_content(source: str) -> None:
    """Have Python check a module's cached bytecode by the source's content from now on.

    By default Python compares only the source's size and its time to the second, and so would miss
    a quick edit.
    """
    cached = Path(importlib.util.cache_from_source(source))
    with contextlib.suppress(OSError):
        if source.endswith(".py") and cached.read_bytes()[4:8] != _CHECKED_BY_CONTENT:
            cached.unlink()
            mode = py_compile.PycInvalidationMode.CHECKED_HASH
            py_compile.compile(source, invalidation_mode=mode, quiet=2)
