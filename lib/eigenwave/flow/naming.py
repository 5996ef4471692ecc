"""How the names in a flow, which may lack their endings, are turned into paths."""

from collections.abc import Callable, Sequence
from pathlib import Path

from eigenwave.command.programs import FIGURES, Program
from eigenwave.data.files import normal
from eigenwave.errors import InputError, suggestion
from eigenwave.flow.statements import FlowFolders

DATASET = ".h5"
TABLES = (".txt", ".csv", ".tsv", ".json", ".md")
_ENDINGS = (
    DATASET,
    ".hdf5",
    ".sgy",
    ".segy",
    ".su",
    ".rsf",
    ".toml",
    ".mat",
    ".npy",
    ".dat",
    ".par",
)


def has_ending(name: str) -> bool:
    return name.lower().endswith((*_ENDINGS, *FIGURES, *TABLES))


def file_name(name: str, program: Program | None = None, words: Sequence[str] = ()) -> str:
    """Add to a name the ending of what `program` writes, unless it has a known ending already.

    `words` are the program's arguments, of which one such as `type=su` may choose the format.
    """
    if has_ending(name):
        return name
    if program and program.writes_figure:
        return name + FIGURES[0]
    if program is None or program.writes_dataset:
        return name + DATASET
    for key, parameter in program.parameters.items():
        asked = (word.partition("=")[2] for word in words if word.lstrip("-").startswith(key + "="))
        wanted = next(asked, parameter.about.fallback or "").lower()
        for ending, value in parameter.about.endings.items():
            if wanted in (value, ending[1:]):
                return name + ending
    return name + ".txt" if program.writes_text else name


class MadeFiles:
    """The files that a run's flows make, by the names that their authors gave them."""

    def __init__(self, built_otherwise: Callable[[Path], bool]) -> None:
        self._built_otherwise = built_otherwise
        self._files: dict[Path, Path] = {}

    def declare(self, name: Path, file: Path) -> None:
        """Note that a step makes `file`. If several files share a `name`, it means the dataset."""
        self._files[file] = file
        if file.suffix == DATASET or name not in self._files:
            self._files[name] = file

    def source(self, name: str | Path, site: FlowFolders) -> Path:
        """The file that a source's name means: a step's output, or else a file beside the script,
        with or without a dataset's ending."""
        if file := self._files.get(normal(site.folder, name)):
            return file
        for spelling in (file_name(str(name)), name):
            for path in (normal(site.source, spelling), normal(site.folder, spelling)):
                if path.is_file() or path in self._files or self._built_otherwise(path):
                    return path
                if mirror := next(filter(Path.is_file, site.mirrors(path)), None):
                    return mirror
        if str(name).startswith("#") and len(str(name)) > 1:
            # SCons's way to name a file from the top folder.
            return self.source(site.top / str(name)[1:].lstrip("/"), site)
        raise InputError(f"no step makes {name}, and no such file exists.{self._hint(name, site)}")

    def argument(self, name: str, surely_file: bool, site: FlowFolders) -> Path | None:
        """The input file that an outside program's argument names, or None.

        Most arguments are not files, and one such as `mode=stack` must not be taken for the step of
        that name. So unless `surely_file`, only the full name of a built file counts.
        """
        try:
            if not surely_file:
                path = normal(site.folder, name)
                return (
                    path if self._files.get(path) == path or self._built_otherwise(path) else None
                )
            exact = normal(site.source, name)
            return exact if exact.is_file() else self.source(name, site)
        except (InputError, OSError):
            return None

    def _hint(self, name: str | Path, site: FlowFolders) -> str:
        words = str(name).split()
        if len(words) > 1 and all(normal(site.folder, word) in self._files for word in words):
            return f" Give several sources as a list: {words}."
        folder = normal(site.source, name).parent
        known = (
            [path.name for path in folder.iterdir() if path.is_file()] if folder.is_dir() else []
        )
        known += [path.name for path in self._files if path.is_relative_to(site.folder)]
        return suggestion(Path(name).name, known)
