from typing import Annotated, Literal

from eigenwave.command.declaration import About, program
from eigenwave.data.files import File
from eigenwave.errors import InputError

_ENDINGS = {".csv": "csv", ".json": "json", ".txt": "text"}


@program(
    example="ew-table errors-2.csv errors-7.csv errors-20.csv out=sweep.csv\n"
    "ew-table powell.h5 simplex.h5 columns=semblance.mean,evaluations.max type=text"
)
def table(
    *files: File,
    type: Annotated[
        Literal["csv", "json", "text"],
        About(
            "the output format; by default from the ending of out=, or else csv",
            endings=_ENDINGS,
            fallback="csv",
        ),
    ],
    columns: Annotated[
        tuple[str, ...] | None,
        About(
            "the columns to keep. For a dataset, each is a number that ew-info lists, or an "
            "array with a statistic, as in semblance.max. The statistics are mean, rms, std, "
            "min, max, sum, count, median and percentiles such as p90. By default a dataset "
            "gives data.rms, semblance.mean and evaluations.mean"
        ),
    ] = None,
    where: Annotated[
        str | None,
        About("the name of an array; statistics use only the samples at which it is not zero"),
    ] = None,
    by: Annotated[
        tuple[str, ...] | None, About("average the rows that agree in these columns")
    ] = None,
    labels: Annotated[
        tuple[str, ...] | None, About("a name for each input, in a first column")
    ] = None,
    times: Annotated[
        bool,
        About(
            "for results of a flow, add each row's run time, leaving out the steps that it "
            "shares with other rows"
        ),
    ] = False,
) -> str:
    """Gather tables, or numbers from datasets, into one table.

    A dataset gives one row, and a table all its rows. The parameters that differ between the rows,
    in any step that led to them, become the first columns. If those do not tell the inputs apart, a
    column of the inputs' names is added.
    """
    from eigenwave.command.invoking import ignored
    from eigenwave.data.hdf5 import is_dataset
    from eigenwave.experiments.gathering import averaged, gather
    from eigenwave.experiments.reading import rows_of
    from eigenwave.flow.recorded_steps import RecordedSteps

    if not files:
        raise InputError("give the datasets or tables to gather")
    if labels and len(labels) != len(files):
        raise InputError(f"labels= has {len(labels)} names for {len(files)} inputs")
    if not any(is_dataset(file.path) for file in files):
        ignored("where", "on tables")
    names = [f"input {n}" if f.piped else f.path.stem for n, f in enumerate(files, start=1)]
    if len(set(names)) < len(names):
        names = list(map(str, files))
    recorded = RecordedSteps(file.path for file in files)
    wanted = (*columns, *(by or ())) if columns else ()
    rows = [rows_of(file, recorded.maker_of(file), wanted, where) for file in files]
    gathered = gather(rows, labels or names, always_named=bool(labels), columns=wanted, times=times)
    return (averaged(gathered, by) if by else gathered).written_as(type)
