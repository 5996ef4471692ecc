"""What a declaration yields: a program, its parameters, and the forms that its results take."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, Literal

from eigenwave.data.dataset import Dataset
from eigenwave.data.files import File
from eigenwave.dependencies.sources import owner_of

Kind = Literal[
    "velocity", "surface velocity",
    "time", "mute time", "delay", "short duration", "long duration", "interval",
    "frequency", "highest frequency",
    "length", "spacing", "position", "offset", "layout", "depth", "elevation",
    "angle", "share", "any",
]  # fmt: skip
"""What a parameter measures. `plausibility` has the rule by which each is checked."""

FIGURES = (".png", ".pdf", ".svg")

OUTSIDE = "!"
"""The prefix that marks a program that is not Eigenwave's, such as one of Seismic Unix."""
ARGUMENTS = "arguments"
"""The name of an outside program's only setting, which holds its words quoted as for a shell."""
EXECUTABLE = "executable"
"""The name under which an outside program's own executable is recorded as a side input."""

_KIND_OF_UNITS: dict[str, Kind] = {"m/s": "velocity", "Hz": "frequency", "degrees": "angle"}


@dataclass(frozen=True)
class About:
    """Describes a program's parameter, as in `Annotated[float, About("the step", "m", above=0)]`.

    `text` is its help, and `units` are shown beside it. `above` and `below` are exclusive limits,
    and `least` and `most` inclusive ones. They hold for every number of a list, both ends of a
    range, and the values of pairs.
    """

    text: str
    units: str = ""
    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    endings: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The value that each ending of `out=` implies, if the parameter is not given."""
    fallback: str | None = None
    """The parameter's value if no ending of `out=` implies one."""
    kind: Kind | None = None
    """The physical kind by which a value is checked against the data. The units m/s, Hz and degrees
    imply one, but metres and seconds do not."""
    against: Literal["time", "position", "offset"] = "time"
    """What the first number of each pair is, if the parameter takes pairs."""
    table: Literal["v0", "guide", "corridor", "mute"] | None = None
    """The kind of table that the parameter takes, so that the table's values can be checked."""


class Output:
    """An output of a program besides its main one, such as `spectrum=` of `q-scan`.

    A program declares a parameter of this type, and passes a dataset to its `save`. The file is
    written together with the main output. A caller of `run` passes an `Output()` for that
    parameter, and afterwards finds the result in its `dataset`.
    """

    dataset: Dataset | None = None

    def save(self, dataset: Dataset) -> None:
        """Keep `dataset` as this output. Nothing is written until the program has finished."""
        self.dataset = dataset


@dataclass(frozen=True)
class Stream:
    """What a program returns for a main output that is neither a dataset nor text, like SEG-Y."""

    write: Callable[[BinaryIO], None]
    """Writes the output to the open binary file that it is given."""
    content: Any = None
    """The output as objects, such as a figure's panels, for a flow that combines it with others."""
    in_memory: Callable[[], Any] | None = None
    """Makes the object that `run` returns. Without this function, `run` needs `out=`."""


class Drawing:
    """Stands for matplotlib's `Figure` among a program's results, as that is slow to import."""


def is_figure_class(kind: Any) -> bool:
    """Whether this is matplotlib's `Figure` or a subclass. The test does not import matplotlib."""
    module = sys.modules.get("matplotlib.figure")
    return module is not None and isinstance(kind, type) and issubclass(kind, module.Figure)


class Complaint(str):
    """Text from a comparison that failed. It is written as usual, and the exit status is 1."""


@dataclass(frozen=True)
class Parameter:
    """A declared input or parameter. `types` are its annotation's alternatives, without None."""

    name: str
    types: tuple[Any, ...]
    about: About
    default: Any = None
    required: bool = False
    many: bool = False
    """Whether it takes any number of inputs, as `*args` does."""

    @property
    def kinds(self) -> tuple[type[Dataset], ...]:
        """The kinds of dataset that it takes."""
        return tuple(t for t in self.types if isinstance(t, type) and issubclass(t, Dataset))

    @property
    def measures(self) -> Kind | None:
        """The physical kind by which its value is checked, if it has one."""
        return self.about.kind or _KIND_OF_UNITS.get(self.about.units)

    @property
    def lists_files(self) -> bool:
        """Whether it takes several files, as `tuple[File, ...]` declares."""
        return tuple[File, ...] in self.types

    @property
    def is_output(self) -> bool:
        return Output in self.types


OUT = Parameter("out", (Output,), About("the file to write, instead of standard output"))
THREADS = Parameter(
    "threads",
    (int,),
    About("threads to use; by default all cores. The result does not depend on it", least=1),
)
SCHEDULER = Parameter(
    "scheduler",
    (str,),
    About(
        "address of a Dask scheduler whose workers share this folder. The result does not "
        "depend on it"
    ),
)
DEVICE = Parameter(
    "device",
    (Literal["cpu", "cuda"],),
    About("cuda computes on an NVIDIA GPU; by default EIGENWAVE_DEVICE, or else cpu"),
)
NO_GPU = Parameter(
    "device", DEVICE.types, About("this program runs on the CPU, whichever is given")
)


@dataclass(frozen=True)
class Program:
    name: str
    function: Callable[..., Any]
    inputs: tuple[Parameter, ...]
    parameters: Mapping[str, Parameter]
    returns: tuple[Any, ...]
    example: str = ""
    reference: str = ""

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @property
    def heavy(self) -> bool:
        return self.parameters.get(SCHEDULER.name) == SCHEDULER

    @property
    def takes_device(self) -> bool:
        """Whether `device=` is our choice of CPU or GPU, and not a user's own parameter."""
        return self.parameters.get(DEVICE.name) in (DEVICE, NO_GPU)

    @property
    def writes_text(self) -> bool:
        return self.returns == (str,)

    @property
    def file(self) -> Path:
        return Path(self.function.__code__.co_filename)

    @property
    def is_ours(self) -> bool:
        return owner_of(str(self.file)) == "eigenwave"

    @property
    def is_outside(self) -> bool:
        return self.name.startswith(OUTSIDE)

    @property
    def writes_figure(self) -> bool:
        return Drawing in self.returns

    @property
    def writes_dataset(self) -> bool:
        return not (self.writes_text or self.writes_figure or Stream in self.returns)
