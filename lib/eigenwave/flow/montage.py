"""The step of `panels` when a part is a figure of the user's own, and so cannot be drawn again."""

from typing import TYPE_CHECKING, Annotated

from eigenwave.command.declaration import About, program
from eigenwave.command.programs import Program
from eigenwave.data.files import File
from eigenwave.flow.origins import ProgramOrigin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@program()
def panels(
    *pictures: File,
    title: str | None = None,
    columns: Annotated[int | None, About("panels in a row")] = None,
    width: Annotated[float | None, About("of the figure", "inches")] = None,
) -> "Figure":
    """Set finished pictures side by side."""
    from eigenwave.plotting.user_figures import side_by_side

    return side_by_side([picture.path for picture in pictures], title, columns, width)


def _find() -> Program:
    return panels


MONTAGE = ProgramOrigin(panels, (_find, ()), "")
