from typing import Annotated

from eigenwave.flow import About, Section, Traces, program


@program(example="python clip.py line.h5 level=2 out=clipped.h5")
def clip(
    dataset: Traces | Section,
    *,
    level: Annotated[float, About("the largest amplitude to keep", above=0)] = 1.0,
) -> Traces | Section:
    """Limit the amplitudes."""
    return dataset.map_rows(lambda samples, rows: samples.clip(-level, level))


if __name__ == "__main__":
    clip()
