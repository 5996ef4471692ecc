"""A program called from Python, on datasets in memory."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.command import history
from eigenwave.command.call import Call, parse_call
from eigenwave.command.execute import check_kind, load_source, results_of, write_result
from eigenwave.command.outputs import check_before_running, check_replaces_its_like
from eigenwave.command.programs import Output, Parameter, Stream
from eigenwave.command.registry import find_program
from eigenwave.command.values import canonical
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File
from eigenwave.data.staging import scratch_file, staged
from eigenwave.errors import InputError
from eigenwave.notes import choices
from eigenwave.runtime.blocks import running
from eigenwave.runtime.saving import write


class PrintedText(str):
    """Text that a program has returned. Another program takes it as input, not as a file name."""


_OBJECTS = (Dataset, PrintedText)


def run(program: str, /, *inputs: Dataset | str | os.PathLike[str], **parameters: Any) -> Any:
    """Run a program from Python, and return its main result: a dataset, text or a figure.

    `program` is the command's name, such as "q-scan". `inputs` are datasets, file names, or tables
    that `run` has returned. `parameters` have the command's names, units and checks, and take a
    dataset wherever the command takes a dataset's file. A parameter that is None is left out.

    `out=` also writes the result to a file. For a further output, such as `spectrum=`, pass an
    `Output`, whose `dataset` then holds it. The history grows as it would in a pipe of commands.
    """
    declared = find_program(program)
    # The parser takes only text, so placeholder file names stand for the objects in memory.
    words = [f"./{number}" for number in range(len(inputs))]
    for name, value in parameters.items():
        if isinstance(value, Dataset | Output):
            words.append(f"{name}={name}.h5")
        elif value is not None:
            words.append(f"{name}={canonical(value)}")
    call = parse_call(declared, words)
    if len(inputs) < sum(parameter.required for parameter in declared.inputs):
        raise InputError(f"{program} needs its {' and '.join(p.name for p in declared.inputs)}")
    out = call.given.get("out")
    paths = (Path("-") if isinstance(each, _OBJECTS) else Path(str(each)) for each in inputs)
    call = replace(call, inputs=tuple(paths))

    further = {name: parameters[name] for name in call.outputs() if name != "out"}
    for name, output in further.items():
        if not isinstance(output, Output):
            raise InputError(f"{name}= takes an Output, whose dataset is then the result")
    single = call.side_inputs()
    sides = [(n, parameters[n] if n in single else path) for n, path in call.side_files()]
    everything = (*inputs, *(given for _, given in sides))
    for given in everything:
        if not isinstance(given, Dataset | str | os.PathLike):
            raise InputError(
                f"{program} takes a dataset or a file's name, not a {type(given).__name__}; "
                "objects go to the typed functions, such as crs_stack"
            )
    files = [Path(f) for f in everything if not isinstance(f, _OBJECTS)]
    check_before_running(Call(declared, tuple(files), {"out": out} if out else {}))

    how = running(call.given.get("threads"), scheduler=call.given.get("scheduler"))
    with how, choices() as chosen, ExitStack() as cleanup:
        # The last declared input takes all that are left over.
        last = len(declared.inputs) - 1
        sources = [
            _source(None, declared.inputs[min(number, last)], each, cleanup)
            for number, each in enumerate(inputs)
        ]
        arguments = [source.value for source in sources]
        sources += [_source(n, declared.parameters[n], each, cleanup) for n, each in sides]
        results = results_of(call, arguments, sources, further)
        results = {name: _in_memory(result) for name, result in results.items()}
        results = history.with_history(results, call, sources, chosen)
        for name, output in further.items():
            output.dataset = results[name]
        main = results["out"]
        if isinstance(main, Stream):
            if not (out or main.in_memory):
                raise InputError(f"{program} writes a file; give out=")
            main = main.in_memory and main.in_memory()
        if out:
            check_replaces_its_like("out", out, results["out"], files)
            write_result(results["out"], cleanup.enter_context(staged(out)), "out", out)
        for source in sources:
            source.check()
    return main


def _in_memory(result: Any) -> Any:
    """Read a lazy result's arrays into memory, since the files behind them may be temporary."""
    if type(result) is str:
        return PrintedText(result)
    if not isinstance(result, Dataset):
        return result
    return replace(result, arrays={name: np.asarray(a) for name, a in result.arrays.items()})


def _source(
    name: str | None, parameter: Parameter, given: Any, cleanup: ExitStack
) -> history.Source:
    if isinstance(given, PrintedText):
        write_result(given, path := cleanup.enter_context(scratch_file(None)), "out", None)
        return load_source(name, parameter, File(path, piped=True))
    if not isinstance(given, Dataset):
        if not Path(given).is_file():
            raise InputError(f"{given} is not a file; check its name and folder")
        return load_source(name, parameter, File(Path(given)))
    if parameter.kinds:
        check_kind(parameter, given, "the dataset", parameter.name)
        return history.Source(name, given)
    write(given, path := cleanup.enter_context(scratch_file(None)))
    return load_source(name, parameter, File(path, piped=True))
