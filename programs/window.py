from typing import Annotated

from eigenwave.command.declaration import About, program
from eigenwave.data.dataset import Dataset
from eigenwave.data.functions import Range
from eigenwave.errors import InputError

_Ranges = tuple[Range, ...] | None


@program(example="ew-window line.h5 time=0:3 key=fldr values=1:99:2 out=odd-shots.h5")
def window(
    dataset: Dataset,
    *,
    time: Annotated[Range | None, About("times to keep", "s", kind="time")] = None,
    x: Annotated[
        _Ranges,
        About("positions or midpoints to keep; one number means the nearest", "m", kind="position"),
    ] = None,
    offset: Annotated[_Ranges, About("signed offsets to keep", "m", kind="offset")] = None,
    z: Annotated[
        Range | None, About("depths of a model or an image to keep", "m", kind="any")
    ] = None,
    key: Annotated[
        str | None, About("select by this header word, or by an array such as source_x")
    ] = None,
    values: Annotated[_Ranges, About("the values of key= to keep, such as 1,4,10:20")] = None,
    exclude: Annotated[bool, About("drop the traces that are selected, and keep the rest")] = False,
) -> Dataset:
    """Keep a part of a dataset."""
    from eigenwave.command.invoking import ignored
    from eigenwave.conditioning import selection

    if (key is None) != (values is None):
        raise InputError("key= and values= go together; give both")
    asked = {"time": time and (time,), "x": x, "offset": offset, "z": z and (z,)}
    ranges = {name: parts for name, parts in asked.items() if parts}
    if key and values:
        if key in ranges:
            raise InputError(f"{key} is selected twice; give {key}= or key={key}")
        ranges[key] = values
    if not ranges.keys() - {"time"}:
        ignored("exclude", "on times; select the traces to drop with x=, offset= or key=")
    return selection.window(dataset, ranges, exclude)
