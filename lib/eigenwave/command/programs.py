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
"""Starts the name of a program that is not Eigenwave's, such as one of Seismic Unix."""
ARGUMENTS = "arguments"
"""The one setting of such a program: its words, quoted as for a shell."""
EXECUTABLE = "executable"
"""The side input that is the program itself."""

_KIND_OF_UNITS: dict[str, Kind] = {"m/s": "velocity", "Hz": "frequency", "degrees": "angle"}


@dataclass(frozen=True)
class About:
    """Describes a parameter, inside `Annotated`. Limits hold for every number in its value."""

    text: str
    units: str = ""
    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    endings: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The value that each ending of `out=` implies, if the parameter is not given."""
    fallback: str | None = None
    """Its value when there is no `out=` either."""
    kind: Kind | None = None
    """Its physical kind, if its units leave that open, as metres and seconds do."""
    against: Literal["time", "position", "offset"] = "time"
    """What the first numbers of its pairs are."""
    table: Literal["v0", "guide", "corridor", "mute"] | None = None
    """The kind of table that it takes, so that its values can be checked as pairs are."""


class Output:
    """A further output. What is saved to it is written together with the main one."""

    dataset: Dataset | None = None

    def save(self, dataset: Dataset) -> None:
        self.dataset = dataset


@dataclass(frozen=True)
class Stream:
    """A main output that is neither a dataset nor text."""

    write: Callable[[BinaryIO], None]
    content: Any = None
    """What it writes, for a flow that makes it a part of a larger output."""
    in_memory: Callable[[], Any] | None = None
    """Makes what a call from Python returns. Without it, such a call needs `out=`."""


class Drawing:
    """Stands for matplotlib's `Figure` among a program's results, as that is slow to import."""


def is_figure_class(kind: Any) -> bool:
    """Nothing is one until matplotlib has been imported."""
    module = sys.modules.get("matplotlib.figure")
    return module is not None and isinstance(kind, type) and issubclass(kind, module.Figure)


class Complaint(str):
    """Text from a comparison that failed. It is written as usual, and the exit status is 1."""


@dataclass(frozen=True)
class Parameter:
    name: str
    types: tuple[Any, ...]
    about: About
    default: Any = None
    required: bool = False
    many: bool = False

    @property
    def kinds(self) -> tuple[type[Dataset], ...]:
        """The kinds of dataset that it takes."""
        return tuple(t for t in self.types if isinstance(t, type) and issubclass(t, Dataset))

    @property
    def measures(self) -> Kind | None:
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
        """A user's program may have a parameter of its own by that name."""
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
