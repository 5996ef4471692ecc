"""A program called from Python, on datasets in memory."""

import os
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from eigenwave.command.call import parse_call
from eigenwave.command.declaration import Output, Parameter, Stream
from eigenwave.command.execute import check_kind, load_source, write_result
from eigenwave.command.invoking import invoke
from eigenwave.command.registry import find_program
from eigenwave.command.values import canonical
from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File
from eigenwave.data.hdf5 import write
from eigenwave.data.staging import scratch_file, staged
from eigenwave.errors import InputError
from eigenwave.execution.blocks import running


def run(program: str, /, *inputs: Dataset | str | os.PathLike[str], **parameters: Any) -> Any:
    """What `ew-PROGRAM` gives: a dataset or text. With `out=` it is also written to that file.

    Parameters have the command's names and checks. Wherever the command takes a dataset's file,
    this also takes the dataset. A further output goes to an `Output`. Datasets that it returns
    have no history.
    """
    declared = find_program(program)
    # Objects are checked as the names of files, which is what the command would be given.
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
    if Stream in declared.returns and out is None:
        raise InputError(f"{program} writes a file; give out=")

    keywords = call.settings()
    for name in call.outputs().keys() - {"out"}:
        if not isinstance(parameters[name], Output):
            raise InputError(f"{name}= takes an Output, whose dataset is then the result")
        keywords[name] = parameters[name]

    how = running(call.given.get("threads"), scheduler=call.given.get("scheduler"))
    with how, ExitStack() as cleanup:
        roles = chain(declared.inputs, repeat(declared.inputs[-1]) if inputs else ())
        arguments = [*map(_taken, roles, inputs, repeat(cleanup))]
        for name in call.side_inputs():
            keywords[name] = _taken(declared.parameters[name], parameters[name], cleanup)
        result = invoke(call, arguments, keywords)
        if isinstance(result, Dataset):
            arrays = {name: np.asarray(array) for name, array in result.arrays.items()}
            result = replace(result, arrays=arrays, history=())
        if out:
            with staged(out) as temporary:
                write_result(result, temporary, "out", out)
    return None if isinstance(result, Stream) else result


def _taken(parameter: Parameter, given: Any, cleanup: ExitStack) -> Any:
    if not isinstance(given, Dataset):
        if not Path(given).is_file():
            raise InputError(f"{given} is not a file; check its name and folder")
        return load_source(parameter.name, parameter, File(Path(given))).value
    if not parameter.kinds:
        write(given, path := cleanup.enter_context(scratch_file(None)))
        return File(path, piped=True)
    check_kind(parameter, given, "the dataset", parameter.name)
    return given
