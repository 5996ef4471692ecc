"""Every program is given every mistake of units that applies to one of its parameters."""

import logging
import shlex
from pathlib import Path

import pytest

import eigenwave
from calls import CALLS
from eigenwave.command.call import parse_call
from eigenwave.command.registry import find_program, program_names
from eigenwave.command.scale import DataScale
from eigenwave.command.units import check_units
from eigenwave.data.functions import Curve, Range
from eigenwave.notes import log

# By kind, for a line of 0.8 s at 700 to 1300 m: a right number, and what people write instead.
NUMBERS = {
    "velocity": (1600, [1.6, 1.6e6]),
    "surface velocity": (1500, [1.5, 1.5e6]),
    "time": (0.5, [500]),
    "mute time": (0.3, [300]),
    "delay": (0.1, [100]),
    "short duration": (0.04, [40, 4]),
    "long duration": (0.2, [200, 20]),
    "interval": (0.002, [2]),
    "frequency": (8, [0.008]),
    "highest frequency": (40, [0.04, 40_000]),
    "length": (200, [0.2, 200_000 / 3]),
    "spacing": (25, [0.025, 25_000]),
    "position": (1000, [1, 1e6]),
    "offset": (300, [0.3, 300_000]),
    "depth": (10, [10_000, -10_000]),
    "elevation": (10, [10_000, -10_000]),
    "angle": (60, [1.05]),
    "share": (0.2, [20]),
}
RANGES = {
    "velocity": ("1400:3000:50", ["1.4:3:0.05"]),
    "time": ("0.2:0.7", ["200:700", "0:700"]),
    "position": ("800:1200:50", ["0.8:1.2:0.05"]),
    "offset": ("100:500:100", ["0.1:0.5:0.1"]),
    "layout": ("0:600:25", ["0:0.6:0.025"]),
}
# The first numbers of pairs: the right ones, and those in a wrong unit.
FIRST = {"time": ((0.3, 0.7), (300, 700)), "position": ((800, 1200), (0.8, 1.2))}
FIRST["offset"] = (50, 550), (0.05, 0.55)


def values_of(parameter):
    """Right values, and wrong ones."""
    kind = parameter.measures
    if Range in parameter.types or tuple[Range, ...] in parameter.types:
        return [RANGES[kind][0]], RANGES[kind][1]
    number, mistakes = NUMBERS[kind]
    right, wrong = [number], list(mistakes)
    if Curve in parameter.types:
        (a, b), (far_a, far_b) = FIRST[parameter.about.against]
        later = 1.25 * number
        right += [f"{a}:{number},{b}:{later}"]
        wrong += [f"{far_a}:{number},{far_b}:{later}", f"{a}:{mistakes[0]},{b}:{mistakes[0]}"]
        # Swapped pairs cannot be told if both numbers are of one size.
        if not 0.1 < number / a < 10:
            wrong += [f"{number}:{a},{later}:{b}"]
    return right, wrong


def measured_by(name):
    return [p for p in find_program(name).parameters.values() if p.measures not in (None, "any")]


def with_value(name, parameter, value):
    on_grid = name == "synth" and parameter.name in ("step", "margin")
    call = "model=grid.h5 x=1000 offset=0:200:50 nt=100 frequency=10" if on_grid else CALLS[name]
    words = [word for word in call.split() if not word.startswith(f"{parameter.name}=")]
    return [*words, f"{parameter.name}={value}"]


class Warned(BaseException):
    """Ends a program at its warning, to spare the work that would follow."""


@pytest.fixture
def objects(ew):
    """Whether a command refuses, or warns of, one of its parameters."""

    class Stop(logging.Handler):
        about = None

        def emit(self, record):
            if record.levelno >= logging.WARNING and record.getMessage().startswith(self.about):
                raise Warned

    def objects(name, words, parameter):
        stop.about = f"{parameter}="
        try:
            status = ew.status(shlex.join([name, *words, "out=o"]))
        except Warned:
            return True
        return status == 2 and f"{parameter}=" in ew.err and " needs " not in ew.err

    log.addHandler(stop := Stop())
    yield objects
    log.removeHandler(stop)


@pytest.mark.parametrize("name", program_names())
def test_every_physical_parameter_has_a_kind(name):
    parameters = find_program(name).parameters.values()
    assert not [p.name for p in parameters if p.about.units in ("m", "s") and not p.measures]


@pytest.mark.parametrize("name", [name for name in program_names() if measured_by(name)])
def test_wrong_units_are_refused_or_warned_of_and_right_ones_are_not(name, objects, caplog):
    scale = DataScale.of([eigenwave.load("line.h5"), eigenwave.load("initial.h5")])
    missed = []
    for parameter in measured_by(name):
        right, wrong = values_of(parameter)
        for value in right:
            call = parse_call(find_program(name), [*with_value(name, parameter, value), "out=o"])
            caplog.clear()
            check_units(call, {parameter.name: call.given[parameter.name]}, scale)
            assert not caplog.messages
        for value in wrong:
            words = with_value(name, parameter, value)
            if not objects(name, words, parameter.name):
                missed.append(words[-1])
    assert not missed


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (
            "q-scan noisy.h5 v0=1500 guide=2000:0.3,2300:0.7",
            "write time:value, as 0.3:2000,0.7:2300",
        ),
        ("mute line.h5 top=0.1:50,0.5:550", "write offset:value"),
        ("q-scan noisy.h5 v0=1500 guide=ms.csv", "guide=ms.csv: its times lie far beyond"),
        ("q-scan noisy.h5 v0=1500 datum=10000", "further than the record is long"),
        ("mute line.h5 top=0.2 | window time=0:0.1", "no live sample"),
    ],
)
def test_the_message_names_the_mistake(ew, command, cause):
    Path("ms.csv").write_text("time,velocity\n30,1500\n90,1800\n")
    if "|" in command:
        first, _, second = command.partition(" | ")
        ew(f"{first} out=between.h5")
        command = second.replace(" ", " between.h5 ", 1)
    assert cause in ew.refuses(f"{command} out=o.h5")
    assert not Path("o.h5").exists()


def test_an_elevation_given_as_a_depth_is_noticed(ew):
    line = eigenwave.load("line.h5")
    high = line["source_z"] - 120
    eigenwave.save(line.with_arrays(source_z=high, receiver_z=high), "high.h5")
    ew("statics high.h5 velocity=4000 datum=110 out=o.h5")
    assert "a depth is minus the elevation" in ew.err
    ew("statics high.h5 velocity=4000 elevation=110 out=o.h5")
    assert "warning" not in ew.err


@pytest.mark.parametrize(("seconds", "metres"), [(1e-7, 1 / 200), (1 / 400, 1 / 400), (1, 1e-3)])
def test_radar_ultrasound_and_kilometres_are_judged_by_their_own_scale(ew, seconds, metres):
    line = eigenwave.load("line.h5")
    ends = (metres * line[f"{end}_x"] for end in ("source", "receiver"))
    eigenwave.save(eigenwave.Traces.along_x(line["data"], seconds * line.time, *ends), "small.h5")
    velocity, taper = 1500 * metres / seconds, 0.02 * seconds
    ew(f"mute small.h5 velocity={velocity} taper={taper} out=o.h5")
    assert "warning" not in ew.err
    assert "velocity=" in ew.refuses(f"mute small.h5 velocity={velocity / 1e4} out=o.h5")
    assert "taper=" in ew.refuses(f"mute small.h5 velocity={velocity} taper={1e3 * taper} out=o.h5")
