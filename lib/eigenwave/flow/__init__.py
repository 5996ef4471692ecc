"""Flows: processing steps declared in an SConstruct, of which SCons reruns only what changed."""

from eigenwave.command.declaration import About, Output, Stream, program
from eigenwave.data.files import File
from eigenwave.data.kinds import Curves, Image, Model, Section, Traces
from eigenwave.flow.script import Fetch, FetchAll, Flow, Option, Plot, Result

__all__ = [
    "About",
    "Curves",
    "Fetch",
    "FetchAll",
    "File",
    "Flow",
    "Image",
    "Model",
    "Option",
    "Output",
    "Plot",
    "Result",
    "Section",
    "Stream",
    "Traces",
    "program",
]
