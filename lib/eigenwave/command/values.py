"""Converts a parameter's text to its value, and back."""

import contextlib
import os
import re
import typing
from pathlib import Path
from typing import Any, Literal

from eigenwave.command.programs import About, Output, Parameter
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range, format_number, parse_number
from eigenwave.errors import InputError, suggestion

_YES, _NO = ("yes", "y", "true", "1", "on"), ("no", "n", "false", "0", "off")
_NUMERIC = re.compile(r"[-+\d.,:eE ]+|nan|inf")
_SYNTAX = {
    object: "VALUE",
    float: "NUMBER",
    int: "INTEGER",
    bool: "yes|no",
    str: "TEXT",
    Curve: "NUMBER|PAIRS",
}


def parse(parameter: Parameter, text: str) -> Any:
    """The checked value. Anything that names a file becomes a `Path`."""
    try:
        plain = [t for t in parameter.types if t not in (File, Output, *parameter.kinds)]
        if not text and str not in plain:
            raise InputError("it has no value; write it without spaces around the =")
        words = [t for t in plain if typing.get_origin(t) is Literal]
        others = [t for t in plain if t not in words]
        takes_file = len(plain) < len(parameter.types)
        # A parameter may take keywords, numbers and files. Text that looks like neither a number
        # nor a file name is parsed as a keyword, so that a misspelt one gets the list of choices.
        if words and (
            text.lower() in typing.get_args(words[0])
            or not (_is_numeric(text) or (takes_file and "." in text))
        ):
            plain = words
        elif takes_file and not (others and _is_numeric(text)):
            return Path(text)
        else:
            plain = others or words
        value = _convert(plain[0], text)
        for number in _numbers(value):
            _check_limits(number, parameter.about)
    except InputError as error:
        raise InputError(f"{parameter.name}={text}: {error}") from error
    return value


def _is_numeric(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(text) or re.match(r"[\d.]+:", text))


def _convert(kind: Any, text: str) -> Any:
    if typing.get_origin(kind) is tuple:
        return tuple(_convert(typing.get_args(kind)[0], item.strip()) for item in _items(text))
    if typing.get_origin(kind) is Literal:
        choices = typing.get_args(kind)
        if text.lower() not in choices:
            raise InputError(f"choose from {', '.join(choices)}.{suggestion(text, choices)}")
        return text.lower()
    if kind is bool:
        if text.lower() not in _YES + _NO:
            raise InputError("write yes or no")
        return text.lower() in _YES
    if kind is int:
        if not (number := parse_number(text)).is_integer() or abs(number) > 2**53:
            raise InputError("it must be a whole number, of at most 15 digits")
        return int(number)
    if kind is float:
        return parse_number(text)
    if kind is File:
        if not text:
            raise InputError("one of the names is empty; part them by single commas")
        return Path(text)
    if kind is object:
        return _literal(text)
    return text if kind is str else kind.parse(text)


def _items(text: str) -> list[str]:
    """Split a list at its commas.

    Backslashes are special only before a comma: each pair stands for one backslash, and an odd one
    makes the comma a part of the item.
    """
    items = [""]
    *pieces, last = re.split(r"(\\*),", text)
    for piece, backslashes in zip(pieces[::2], pieces[1::2], strict=True):
        pairs, odd = divmod(len(backslashes), 2)
        items[-1] += piece + "\\" * pairs + "," * odd
        if not odd:
            items.append("")
    items[-1] += last
    return items


def _listed(items: list[str]) -> str:
    """Join items with commas, escaped so that `_items` reads them back."""
    escaped = [re.sub(r"(\\*),", r"\1\1\\,", item) for item in items]
    return ",".join([*(re.sub(r"(\\+)\Z", r"\1\1", item) for item in escaped[:-1]), *escaped[-1:]])


def _literal(text: str) -> Any:
    """The value of an untyped parameter: yes or no, a number, a list of numbers, or text."""
    if text in ("yes", "no"):
        return text == "yes"
    for kind in (int, float, tuple[int, ...], tuple[float, ...]):
        with contextlib.suppress(InputError):
            return _convert(kind, text)
    return text


def _numbers(value: Any) -> tuple[float, ...]:
    if isinstance(value, tuple):
        return tuple(number for item in value for number in _numbers(item))
    if isinstance(value, Curve):
        return value.values
    if isinstance(value, Range):
        return value.first, value.last
    return (value,) if isinstance(value, int | float) else ()


def _check_limits(number: float, about: About) -> None:
    for limit, words, holds in (
        (about.above, "above", number.__gt__),
        (about.least, "at least", number.__ge__),
        (about.below, "below", number.__lt__),
        (about.most, "at most", number.__le__),
    ):
        if limit is not None and not holds(type(number)(limit)):
            raise InputError(f"it must be {words} {limit:g} {about.units}".strip())


def canonical(value: Any) -> str:
    """One spelling for each value, which `parse` reads back."""
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        # Only text is escaped, since a list of lists of numbers is read as one list.
        texts = [canonical(item) for item in value]
        words = all(isinstance(item, str | os.PathLike) for item in value)
        return _listed(texts) if words else ",".join(texts)
    return format_number(value) if isinstance(value, float) else str(value)


def syntax(parameter: Parameter) -> str:
    """How a value is written, for the manual."""

    def of(kind: Any) -> str:
        if typing.get_origin(kind) is tuple:
            return f"{of(typing.get_args(kind)[0])},..."
        if typing.get_origin(kind) is Literal:
            return "|".join(typing.get_args(kind))
        if kind in (File, Output, *parameter.kinds):
            return "FILE"
        return _SYNTAX.get(kind, str(kind.__name__).upper())

    return "|".join(dict.fromkeys(map(of, parameter.types)))
