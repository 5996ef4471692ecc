"""Checks the units of the given parameters, by applying the rules of `plausibility` to them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eigenwave.command.call import Call
from eigenwave.command.plausibility import AGAINST, RULES, Doubt, Given
from eigenwave.command.programs import Kind, Parameter
from eigenwave.command.scale import DataScale
from eigenwave.command.values import canonical
from eigenwave.data.files import File
from eigenwave.data.functions import Curve, Range, Surface
from eigenwave.data.kinds import Model
from eigenwave.errors import InputError
from eigenwave.notes import log, silenced


def check_units(call: Call, keywords: Mapping[str, Any], scale: DataScale) -> None:
    """Refuse or warn of each given value that does not fit the scale of the data.

    A user's program gets only warnings, unless it declares the kind of a parameter.
    """
    parameters = call.program.parameters
    given = {
        name: _read(parameters[name], keywords[name], scale)
        for name, value in call.given.items()
        if parameters[name].measures and name in keywords and value != parameters[name].default
    }
    # Other values are compared with a velocity, so that is checked first.
    order = sorted(given, key=lambda name: (name != "v0", parameters[name].about.units != "m/s"))
    speed = scale.v0
    for name in order:
        parameter = parameters[name]
        if doubt := _worst(parameter, given[name], scale, speed):
            message = f"{name}={canonical(call.given[name])}: {doubt.text}"
            if doubt.fatal and (call.program.is_ours or parameter.about.kind):
                raise InputError(message)
            log.warning("%s", message)
        elif name in ("v0", "velocity") and parameter.about.units == "m/s":
            speed = next((part.low for part in _parts(given[name], None)), speed)


def _read(parameter: Parameter, value: Any, scale: DataScale) -> Any:
    """Read a table into curves, and pass any other value on.

    Messages are silenced, since the program reads the table again and gives them then.
    """
    if not isinstance(value, File) or not parameter.about.table:
        return value
    from eigenwave.formats import velocities
    from eigenwave.formats.navigation import stations

    readers: dict[str, Any] = {
        "v0": velocities.read_v0,
        "guide": velocities.read_guide,
        "corridor": velocities.read_corridor,
        "mute": stations.read_mute,
    }
    with silenced():
        return readers[parameter.about.table](value, scale.data)


def _worst(parameter: Parameter, value: Any, scale: DataScale, speed: float | None) -> Doubt | None:
    """The gravest doubt about a value. If its pairs would pass when swapped, the doubt says so."""
    kind, against = parameter.measures, parameter.about.against
    assert kind
    doubts = list(_doubts(kind, against, value, scale, speed))
    doubt = max(doubts, key=lambda doubt: doubt.fatal, default=None)
    if doubt and isinstance(value, Curve) and len(value.at) > 1:
        pairs = dict(sorted(zip(value.values, value.at, strict=True)))
        swapped = Curve(tuple(pairs), tuple(pairs.values()))
        if (
            len(pairs) > 1
            and min(value.at) >= 0
            and not any(_doubts(kind, against, swapped, scale, speed))
        ):
            text = f"its pairs seem to be the wrong way round; write {against}:value, as {swapped}"
            return Doubt(text, fatal=doubt.fatal or len(doubts) > 1)
    return doubt


def _doubts(
    kind: Kind, against: str, value: Any, scale: DataScale, speed: float | None
) -> Iterator[Doubt]:
    found = [RULES[kind](part, scale) for part in _parts(value, speed)]
    if isinstance(value, tuple) and not all(found):
        # One part of a list may lie off the data, as long as another does not.
        found = [doubt for doubt in found if doubt and not doubt.fatal and kind != "position"]
    curves = value.curves if isinstance(value, Surface) else [value]
    # The times or positions of a constant curve do not matter, so they are not checked.
    varying = [curve for curve in curves if isinstance(curve, Curve) and len(set(curve.values)) > 1]
    if varying:
        found.append(AGAINST[against](Given([at for curve in varying for at in curve.at]), scale))
    if isinstance(value, Surface) and len(value.x) > 1:
        found.append(AGAINST["position"](Given(value.x), scale))
    yield from filter(None, found)


def _parts(value: Any, speed: float | None) -> Iterator[Given]:
    """The numbers of a value, with one `Given` for each item of a list."""
    if isinstance(value, tuple):
        yield from (part for item in value for part in _parts(item, speed))
    elif isinstance(value, Range):
        yield Given([value.first, value.last], value.step, is_range=True, speed=speed)
    elif isinstance(value, Curve | Surface):
        curves = Surface.of(value).curves
        yield Given([number for curve in curves for number in curve.values], speed=speed)
    elif isinstance(value, Model):
        yield Given([float(np.median(value["velocity"]))])
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield Given([value], speed=speed)
