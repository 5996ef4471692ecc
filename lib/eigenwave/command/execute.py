"""Carries out a call: reads its inputs, runs its function, and writes all its outputs or none."""

import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

from eigenwave.backend_choice import chosen_backend
from eigenwave.command import history
from eigenwave.command.call import Call
from eigenwave.command.console import progress, reporting
from eigenwave.command.input_digests import MOST_AT_ONCE
from eigenwave.command.invoking import invoke
from eigenwave.command.outputs import check_before_running, check_replaces_its_like
from eigenwave.command.process import spare_memory
from eigenwave.command.programs import (
    FIGURES,
    Complaint,
    Output,
    Parameter,
    Stream,
    is_figure_class,
)
from eigenwave.command.resuming import digest_of_others, resume_key
from eigenwave.command.streams import COPY_BYTES
from eigenwave.data import hdf5
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File, Original
from eigenwave.data.kinds import Section, Traces
from eigenwave.data.staging import remove_abandoned, scratch_file, staged
from eigenwave.dependencies.witness import Witness, watching
from eigenwave.errors import InputError
from eigenwave.notes import choices
from eigenwave.runtime import saving
from eigenwave.runtime.background import in_background
from eigenwave.runtime.blocks import available_cores, running
from eigenwave.runtime.store import Store, stored


def execute(
    call: Call,
    piped: File | None = None,
    sink: Path | None = None,
    parts: Mapping[Path, Any] | None = None,
    goal: Path | None = None,
    tell_history: Callable[[Sequence[history.StepRecord]], None] | None = None,
) -> int:
    """Run the call, write its outputs, and return the exit status.

    The other arguments are for flows. In a chain of programs, `piped` replaces standard input,
    `sink` replaces standard output, and `goal` is the file that the whole chain makes. `parts`
    holds inputs that are already in memory, such as the parts of a figure, under the paths that
    stand for them. If the main output is no dataset and so cannot hold a history, `tell_history` is
    given it.
    """
    with reporting(f"ew-{call.program.name}"):
        check_before_running(call)
    outputs = call.outputs()
    out = outputs.get("out", sink)
    # Scratch files go beside the output, unless that is a device or a pipe.
    spool = out.resolve().parent if out and (out.is_file() or not out.exists()) else None
    goal = goal or (out if out and spool else Path("standard output"))
    if not spool and call.given.get("scheduler"):
        spool = Path.cwd()  # workers cannot see our temporary folder
    if spool:
        remove_abandoned(spool)
    with ExitStack() as cleanup:
        evaluation = evaluate(call, cleanup, parts or {}, piped, spool, goal)
        results, written = evaluation.results, {}
        text = isinstance(results["out"], str)
        if text and call.program.writes_dataset and out and out.suffix == ".h5":
            raise InputError(f"it gave text for {out.name}; declare the function with -> str")
        # Every output is written before any takes its place.
        for name, result in results.items():
            target = out if name == "out" else outputs[name]
            if name in outputs:
                check_replaces_its_like(name, outputs[name], result, evaluation.witness.read.copy())
            written[name] = cleanup.enter_context(staged(target) if target else scratch_file(None))
            write_result(result, written[name], name, target)
        if tell_history and not isinstance(results["out"], Dataset):
            tell_history(history.history_after(call, evaluation.sources, evaluation.chosen))
        for source in evaluation.sources:
            source.check()
        if out is None:
            with written["out"].open("rb") as stream:
                shutil.copyfileobj(stream, sys.stdout.buffer, COPY_BYTES)
            sys.stdout.buffer.flush()
    return int(isinstance(results["out"], Complaint))


@dataclass(frozen=True)
class Evaluation:
    results: dict[str, Any]
    """The outputs by parameter name, with the main one under `out`."""
    sources: list[history.Source]
    witness: Witness
    chosen: Mapping[str, str]
    """The defaults that were taken from the data. Writing an output may add to them."""


def evaluate(
    call: Call,
    cleanup: ExitStack,
    parts: Mapping[Path, Any],
    piped: File | None = None,
    spool: Path | None = None,
    goal: Path | None = None,
) -> Evaluation:
    """Load the inputs and run the program, but write no output.

    The outputs may be lazy, and can read their inputs until `cleanup` ends. `spool` is the folder
    for copies of piped inputs. A heavy program keeps its finished blocks for the output `goal`.
    """
    program = call.program
    cleanup.enter_context(reporting(f"ew-{program.name}"))
    chosen, witness = cleanup.enter_context(choices()), cleanup.enter_context(watching())
    cleanup.enter_context(running(call.given.get("threads"), progress))
    files = [piped] if piped else []
    paths: Sequence[Path] = call.inputs or ([Path("-")] if program.inputs and not piped else [])
    files += [File(path) if path in parts else _open(path, spool, cleanup) for path in paths]
    if len(files) < sum(p.required and not p.many for p in program.inputs):
        raise InputError(f"give the inputs {', '.join(p.name for p in program.inputs)}")
    sources, arguments = [], []
    for number, file in enumerate(files):
        if file.path not in parts:
            sources.append(
                load_source(None, program.inputs[min(number, len(program.inputs) - 1)], file)
            )
        arguments.append(parts[file.path] if file.path in parts else sources[-1].value)
    for name, path in call.side_files():
        sources.append(load_source(name, program.parameters[name], _open(path, spool, cleanup)))

    several_threads = call.given.get("threads") != 1
    if program.writes_dataset and several_threads:
        for source in sources[:MOST_AT_ONCE]:
            source.start_digest()

    @cache
    def store(goal: Path) -> Store:
        since = partial(digest_of_others, call, sources, witness)
        find_key = partial(resume_key, call, sources, chosen_backend())
        key = in_background(find_key) if several_threads else find_key()
        return stores.enter_context(stored(goal, program.name, key, since))

    stores = cleanup.enter_context(ExitStack())
    if program.heavy and goal:
        spare_memory(call.given.get("threads") or available_cores())
        scheduler = call.given.get("scheduler")
        cleanup.enter_context(running(scheduler=scheduler, store=partial(store, goal)))
    further = {name: Output() for name in call.outputs() if name != "out"}
    results = results_of(call, arguments, sources, further)
    return Evaluation(
        history.with_history(results, call, sources, chosen), sources, witness, chosen
    )


def results_of(
    call: Call,
    arguments: Sequence[Any],
    sources: Sequence[history.Source],
    further: Mapping[str, Output],
) -> dict[str, Any]:
    """Call the program, and return its outputs by parameter name.

    The side inputs are those `sources` that name a parameter. `further` holds the outputs other
    than the main one.
    """
    declared = call.program.inputs
    arguments = [
        _as_wanted(declared[min(k, len(declared) - 1)], a) for k, a in enumerate(arguments)
    ]
    sides: dict[str, Any] = {}
    for source in sources:
        if name := source.parameter:
            parameter = call.program.parameters[name]
            value = _as_wanted(parameter, source.value)
            sides[name] = (*sides.get(name, ()), value) if parameter.lists_files else value
    main = invoke(call, arguments, {**call.settings(), **sides, **further})
    return {"out": main} | {name: output.dataset for name, output in further.items()}


def _open(path: Path, spool: Path | None, cleanup: ExitStack) -> File:
    """Open an input. HDF5 cannot read a pipe, so anything but a plain file is copied to one."""

    def copy(stream: BinaryIO) -> File:
        temporary = cleanup.enter_context(scratch_file(spool))
        with temporary.open("wb") as file:
            shutil.copyfileobj(stream, file, COPY_BYTES)
        return File(temporary, piped=True)

    if str(path) == "-":
        if sys.stdin.isatty():
            raise InputError("there is no input; name a file, or send one with < or |")
        return copy(sys.stdin.buffer)
    if not path.exists():
        raise InputError(f"{path} does not exist; check its name and folder")
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.is_file():
        return File(path)
    with path.open("rb") as stream:
        return copy(stream)


def load_source(name: str | None, parameter: Parameter, file: File) -> history.Source:
    """Load a file as a dataset if the parameter wants one, and otherwise pass the file on."""
    original = Original.of(file.path)
    if not parameter.kinds or (File in parameter.types and not hdf5.is_dataset(file.path)):
        return history.Source(name, file, file, original)
    dataset = hdf5.load(file.path, lazy=True, name=str(file))
    check_kind(parameter, dataset, str(file), f"{name}=" if name else "the input")
    return history.Source(name, dataset, file, original)


def check_kind(parameter: Parameter, dataset: Dataset, name: str, role: str) -> None:
    if _wants_section(parameter, dataset):
        from eigenwave.formats.stacks import is_stack

        assert isinstance(dataset, Traces)
        if is_stack(dataset):
            return
        raise InputError(
            f"{name} is of kind traces, but {role} must be of kind section; stack them, or if they "
            "are a stack, import them with kind=section"
        )
    if not isinstance(dataset, parameter.kinds):
        wanted = " or ".join(kind.kind for kind in parameter.kinds)
        raise InputError(f"{name} is of kind {dataset.kind}, but {role} must be of kind {wanted}")


def _wants_section(parameter: Parameter, given: Any) -> bool:
    kinds = parameter.kinds
    return isinstance(given, Traces) and Section in kinds and not isinstance(given, kinds)


def _as_wanted(parameter: Parameter, given: Any) -> Any:
    """Convert stacked traces to a section, if that is what the parameter takes."""
    if not _wants_section(parameter, given):
        return given
    from eigenwave.formats.stacks import as_section

    return as_section(given)


def _figure_format(target: Path | None) -> str:
    ending = target.suffix.lower() if target else ""
    if target and ending not in ("", *FIGURES):
        raise InputError(
            f"it gave a figure for {target.name}; end that name in .png, .pdf or .svg, or in a "
            "flow declare the function with -> Figure"
        )
    return ending[1:] or "png"


def write_result(result: Any, path: Path, name: str, target: Path | None) -> None:
    try:
        if isinstance(result, Dataset):
            saving.write(result, path)
        elif isinstance(result, str):
            path.write_text(result.removesuffix("\n") + "\n", "utf-8", "backslashreplace")
        elif isinstance(result, Stream):
            with path.open("wb") as file:
                result.write(file)
        elif is_figure_class(type(result)):
            from eigenwave.plotting.user_figures import save_user_figure

            save_user_figure(result, path, _figure_format(target))
        else:
            raise InputError(
                f"it gave {type(result).__name__} for {name}, not a dataset, text or a figure"
            )
    except OSError as error:
        raise OSError(error.errno, error.strerror, error.filename or str(target or path)) from error
