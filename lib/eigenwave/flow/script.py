"""The functions that an SConstruct calls. They run nothing: each notes a statement, and names are
resolved once every script has been read."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

from eigenwave.command import values
from eigenwave.command.programs import About, Parameter, Program
from eigenwave.flow.session import current_session
from eigenwave.flow.statements import Role, Statement, caller

Name = str | os.PathLike[str]
Names = Name | Sequence[Name]
Command = str | Sequence[str] | Program | Callable[..., Any]
OptionValue = TypeVar("OptionValue")


def Flow(
    target: Names,
    source: Names | None,
    command: Command,
    *,
    lock: bool | float = True,
    caption: str = "",
    **parameters: Any,
) -> str:
    """Declare a step that makes `target` from `source`, and return the target's name.

    The name serves as a source of other steps, and SCons's own functions take it too.

    - `target` gains `.h5`, or the ending of what the program writes, unless it has a known ending.
      In a list, further names are outputs that the command's parameters name.
    - `source` is a name, a list of names, or None.
    - `command` is programs joined by `|`, one program's words in a list, or a Python function.
    - `lock` is False to leave the outputs out of the flow's lock, or their tolerance there as a
      fraction, such as 0.05.
    - `caption` describes a table in the report.
    - Further keywords are parameters of the last program. One that is None is left out.
    """
    return _add_statement("flow", target, source, command, parameters, caption, lock)


def Plot(
    name: Name, source: Names | Command, command: Command | None = None, **parameters: Any
) -> str:
    """Declare a part of a figure, and return its name, for use as a source of a `Result`.

    `command` ends in `plot`, or is a function that draws. `Plot(name, command)`, without a source,
    draws the dataset of the same name. Further keywords are parameters of the last program. A Plot
    writes no picture of its own.
    """
    if command is None:
        return _add_statement("plot", name, None, cast(Command, source), parameters)
    return _add_statement("plot", name, cast(Names, source), command, parameters)


def Result(
    name: Name,
    source: Names | Command,
    command: Command | None = None,
    *,
    caption: str = "",
    **parameters: Any,
) -> str:
    """Declare a figure, and return its name.

    The file is `figures/NAME.png`, or the PDF or SVG that the name's ending or `type=` asks for.
    `command` ends in `plot`, or is a function that draws. It may also be `panels`, `overlay` or
    `difference`, which combine the Plots, Results or datasets that `source` lists.

    `Result(name, command)`, without a source, draws the dataset or table of the same name.
    `caption` goes with the figure in the report. Further keywords are parameters of the last
    program.
    """
    if command is None:
        return _add_statement("result", name, None, cast(Command, source), parameters, caption)
    return _add_statement("result", name, cast(Names, source), command, parameters, caption)


def Fetch(name: Name, *, url: str, sha256: str) -> str:
    """Declare a public file that the flow needs, and return its name, for use as a source.

    The file is copied to `name` from a folder in EIGENWAVE_DATA or from the user's cache, or else
    downloaded from `url` (http, https or ftp). It must have the digest `sha256`, which is 64
    hexadecimal digits.
    """
    from eigenwave.flow.fetching import check_digest, fetch

    with current_session().at(caller().place):
        check_digest(sha256)
    path = Path(name)
    within = not (path.is_absolute() or ".." in path.parts)
    parameters = {"name": str(path) if within else path.name, "url": url, "sha256": sha256}
    return _add_statement("fetch", name, None, fetch, parameters)


def FetchAll(folder: Name, *, url: str, checksums: Name) -> list[str]:
    """Fetch into `folder` every file that `checksums` lists, and return their names.

    `checksums` is a file beside the script, as sha256sum writes it. `url` is that of the folder.
    """
    from urllib.parse import quote

    from eigenwave.flow.fetching import read_checksums

    session, digests = current_session(), {}
    with session.at(caller().place):
        digests = read_checksums(session.site().source / checksums)
    return [
        Fetch(Path(folder, name), url=f"{url.removesuffix('/')}/{quote(name)}", sha256=digest)
        for name, digest in digests.items()
    ]


def Option(name: str, default: OptionValue, help: str = "") -> OptionValue:
    """Declare an option of the flow, and return its value: `default`, or what `scons name=value`
    gives.

    The value is read as the type of the default, and a list is written with commas. `scons -h`
    shows `help`.
    """
    session = current_session()
    session.offer(name, values.canonical(default), help)
    if (text := session.argument(name)) is None:
        return default
    listed = isinstance(default, list | tuple)
    sample = next(iter(cast(Sequence[Any], default)), None) if listed else default
    kind: Any = type(sample) if isinstance(sample, bool | str | float) else object
    numeric = isinstance(sample, int) and kind is object
    with session.at(caller().place):
        # An option whose default is a whole number must be some number. Parsing as float checks
        # that, and the second parse gives the value.
        for check in (float, kind) if numeric else (kind,):
            whole = tuple[check, ...] if listed else check  # type: ignore[valid-type]
            value = values.parse(Parameter(name, (whole,), About("")), text)
        return cast(OptionValue, list(value) if isinstance(default, list) else value)
    return default


def _add_statement(
    role: Role,
    target: Any,
    source: Any,
    command: Command,
    parameters: dict[str, Any],
    caption: str = "",
    lock: bool | float = True,
) -> str:
    """Note a statement, and return its target's name.

    A mistake in it does not raise: `session.at` keeps the message, and the last line is reached.
    """
    session, where = current_session(), caller()
    with session.at(where.place):
        statement = Statement.of(role, target, source, command, parameters, where, session.site())
        return session.add(statement.annotated(caption, lock))
    return str(target)
