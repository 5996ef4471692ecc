"""Flows: processing steps declared in an SConstruct, of which SCons reruns only what changed."""

from eigenwave.command.declaration import About, Output, program
from eigenwave.data.files import File
from eigenwave.data.kinds import Section, Traces
from eigenwave.flow.script import Fetch, Flow, Option, Plot, Result

__all__ = [
    "About",
    "Fetch",
    "File",
    "Flow",
    "Option",
    "Output",
    "Plot",
    "Result",
    "Section",
    "Traces",
    "program",
]
