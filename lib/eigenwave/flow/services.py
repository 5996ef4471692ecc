"""The targets that every flow has: lock, verify, view and report."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from eigenwave.command.programs import FIGURES
from eigenwave.errors import InputError
from eigenwave.flow.plan import LOCK, REPORT
from eigenwave.flow.statements import FlowFolders
from eigenwave.flow.steps import Step

Service = Callable[[FlowFolders, list[Step]], str]
"""Given one flow's steps, all built, it does its work and says what it did."""


def add_services(env: Any, nodes: Mapping[Step, list[Any]], asked: Sequence[str]) -> None:
    """Give SCons an alias for each service that the command line has `asked` for."""
    services = {"lock": _lock, "verify": _verify, "view": _view, "report": _report}
    for name in services.keys() & set(asked):
        steps = [step for step in nodes if name != "view" or _is_figure(step)]
        action = env.Action(partial(_serve, services[name], steps), cmdstr=None)
        if not steps:
            action = env.Action(partial(_refuse, name), cmdstr=None)
        env.AlwaysBuild(env.Alias(name, [node for step in steps for node in nodes[step]], action))


def _serve(service: Service, steps: list[Step], target: Any, source: Any, env: Any) -> int:
    """Run a service for every flow, even after it has failed for one. Return the exit status."""
    status = 0
    for site in dict.fromkeys(step.statement.site for step in steps):
        try:
            print(service(site, [step for step in steps if step.statement.site == site]))
        except (InputError, OSError) as error:
            print(f"scons: *** {error}", file=sys.stderr)
            status = 2
    return status


def _refuse(name: str, target: Any, source: Any, env: Any) -> int:
    """Fail a service that has no steps to work on, so that verifying an empty flow cannot pass."""
    lacking = "draws no figure; add a Result" if name == "view" else "has no step; add a Flow"
    print(f"scons: *** the flow {lacking}", file=sys.stderr)
    return 2


def _is_figure(step: Step) -> bool:
    return step.target.suffix.lower() in FIGURES and step.statement.role != "plot"


def _lock(site: FlowFolders, steps: list[Step]) -> str:
    from eigenwave.flow.locks import write_lock

    return write_lock(steps, site.source / LOCK)


def _verify(site: FlowFolders, steps: list[Step]) -> str:
    from eigenwave.flow.locks import verify_lock

    return verify_lock(steps, site.source / LOCK)


def _report(site: FlowFolders, steps: list[Step]) -> str:
    from eigenwave.flow.report import write_report

    write_report(steps, site, site.folder / REPORT)
    return f"wrote {site.folder / REPORT}"


def _view(site: FlowFolders, steps: list[Step]) -> str:
    viewer = shlex.split(os.environ.get("EIGENWAVE_VIEWER", ""))
    if not viewer and sys.platform == "darwin":
        viewer = ["open"]
    elif (
        not viewer and {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ) and shutil.which("xdg-open")
    ):
        viewer = ["xdg-open"]
    listing = "".join(f"\n  {step.target}" for step in steps)
    if not viewer:
        return f"there is no display, and EIGENWAVE_VIEWER is not set. The figures are:{listing}"
    if not shutil.which(viewer[0]):
        raise InputError(f"there is no program {viewer[0]}; correct EIGENWAVE_VIEWER")
    for step in steps:
        subprocess.Popen([*viewer, step.target], stdin=subprocess.DEVNULL, start_new_session=True)
    return f"opened with {viewer[0]}:{listing}"
