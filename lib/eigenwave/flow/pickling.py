"""The script's functions and values, as bytes for a step's process."""

import functools
import io
import pkgutil
from collections.abc import Callable
from typing import Any

import cloudpickle

from eigenwave.dependencies.fingerprints import importable_as, one_per_process

_CACHED = type(functools.cache(print))


def dumps(value: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Extends cloudpickle. Objects that each process has its own copy of, such as `sys.stdout`, are
    sent by name. A cached function that cannot be imported is rebuilt with an empty cache."""

    def reducer_override(self, value: Any) -> Any:
        if name := one_per_process(value):
            return pkgutil.resolve_name, (name,)
        if isinstance(value, _CACHED) and not importable_as(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
