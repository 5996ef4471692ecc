from typing import TYPE_CHECKING, Any

from eigenwave.flow import program

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STARTS = (2.4, 1.9), (0.2, -0.3)
METHODS = {"Nelder-Mead": None, "Powell": 0, "Powell with 80 restarts": 80}


def function(x: Any, y: Any) -> Any:
    return x / 4 + 5 * x**2 + x**4 - 9 * x**2 * y + 3 * y**2 + 2 * y**4


def descent(start: tuple[float, float], restarts: int | None) -> list[tuple[float, float]]:
    """Each point that was lower than all before it."""
    import numpy as np

    from eigenwave.optimisers.nelder_mead import nelder_mead, nelder_mead_work
    from eigenwave.optimisers.powell import Lines, powell, powell_work
    from eigenwave.optimisers.problem import Stop, empty_state

    path, state, stop = [start], empty_state(2), Stop(1e-6, 20_000)
    state.x[:], state.lower[:], state.upper[:] = start, -3, 3

    def objective(_: None, point: Any) -> float:
        if (value := float(function(*point))) < function(*path[-1]):
            path.append(tuple(point))
        return value

    problem = objective, None, state, function(*start), np.eye(2)
    if restarts is None:
        nelder_mead(*problem, 0.1, stop, nelder_mead_work(2))
    else:
        powell(*problem, Lines(0.1, np.inf, 0.1, restarts), stop, powell_work(2))
    return path


@program()
def three_minima() -> "Figure":
    """Draw each optimiser's descent of the paper's test function, from near two local minima."""
    import numpy as np
    from matplotlib.figure import Figure

    figure = Figure((12, 7), dpi=150, layout="constrained")
    x, y = np.meshgrid(np.linspace(-3, 3, 300), np.linspace(-1, 2.6, 200))
    for row, start in zip(figure.subplots(2, 3), STARTS, strict=True):
        for axes, (method, restarts) in zip(row, METHODS.items(), strict=True):
            path = np.array(descent(start, restarts))
            shades = axes.contourf(x, y, function(x, y), np.arange(-2, 13), extend="max")
            axes.plot(*path.T, ".-", color="white", linewidth=1)
            axes.plot(*path[0], "o", color="#E69F00", mec="black", label="Start")
            axes.plot(*path[-1], "*", color="#D55E00", mec="white", ms=14, label="End")
            title = "{}\nends at ({:.4f}, {:.4f})".format(method, *path[-1])
            axes.set(title=title, xlabel="$x_1$", ylabel="$x_2$")
    figure.axes[0].legend(loc="lower left")
    figure.colorbar(shades, ax=figure.axes, label="$f(x_1, x_2)$", aspect=35, pad=0.015)
    return figure
