"""A program's function, called on loaded inputs. Commands, flows and `run` all pass here."""

from collections.abc import Mapping, Sequence
from typing import Any

from eigenwave.command.call import Call


def invoke(call: Call, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """The main result. `keywords` holds the settings, the side inputs and the further outputs."""
    return call.program.function(*arguments, **keywords)
