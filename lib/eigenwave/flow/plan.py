"""Statements turned into steps, with every mistake found before anything runs."""

import graphlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from eigenwave.command.call import Call, check_input_count, parse_call
from eigenwave.command.programs import FIGURES, Program
from eigenwave.data.files import normal
from eigenwave.errors import InputError
from eigenwave.flow.montage import MONTAGE
from eigenwave.flow.naming import DATASET, TABLES, MadeFiles, file_name
from eigenwave.flow.outside_stages import outside_call, with_inputs
from eigenwave.flow.statements import Statement
from eigenwave.flow.steps import Stage, Step, outputs_of

RESERVED = ("lock", "verify", "view", "report")
LOCK, REPORT = "results.lock", "report.html"
_WHOLE_FIGURE_PARAMETERS = ("width", "height", "dpi", "columns")

MistakeCollector = Callable[[str], AbstractContextManager[None]]
"""Given a place in a script, a context that notes a mistake and carries on."""


def target_of(statement: Statement) -> Path:
    name, last = statement.targets[0], statement.chain[-1]
    if statement.role != "fetch":
        name = file_name(name, last.origin.program, last.words)
    folders = {"result": statement.site.folder / "figures", "plot": statement.site.state / "parts"}
    return normal(folders.get(statement.role, statement.site.folder), name)


class Planner:
    """Turns statements into steps. Each is declared as the script makes it, and `finish` resolves
    the names once all are known.

    A *part* is a Plot or Result that a composed figure (`panels`, `overlay`, `difference`) uses. It
    is normally drawn within that figure's step. If the user's own function draws any part, every
    part is first rendered as a PNG *picture*.
    """

    def __init__(self, names: MadeFiles) -> None:
        self.names = names
        self.declared: list[tuple[Statement, list[Call]]] = []
        self.steps: list[Step] = []
        self.warnings: list[tuple[str, str]] = []
        """Pairs of a place in a script and a message."""
        self._places: dict[Path, str] = {}
        self._parts: dict[Path, tuple[Statement, list[Call]]] = {}
        self._drawn: dict[int, Stage | None] = {}

    def finish(self, at: MistakeCollector) -> list[Step]:
        """Resolve all names, check for cycles, and return the steps."""
        for statement, calls in self.declared:
            with at(statement.place):
                self._resolve(statement, calls)
        makers = {path: step for step in self.steps for path in step.outputs}
        graph = {step: [makers[p] for p in step.inputs if p in makers] for step in self.steps}
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1]
            with at(cycle[0].statement.place):
                chain = " -> ".join(step.relative(step.target) for step in cycle)
                raise InputError(
                    f"steps depend on each other in a cycle: {chain}; rename one"
                ) from None
        return self.steps

    def declare(self, statement: Statement) -> list[Path]:
        """Check the commands, and return what they write, with the target first."""
        site, name, target = statement.site, statement.targets[0], target_of(statement)
        if name in RESERVED and statement.role == "flow":
            raise InputError(f"{name} is reserved for `scons {name}`; choose another name")
        self._claim(statement, name if statement.role in ("flow", "fetch") else target, target)
        calls = []
        for number, stage in enumerate(statement.chain, start=1):
            program = stage.origin.program
            call = _call(program, stage.words, target if number == len(statement.chain) else None)
            further = {key: str(path) for key, path in call.outputs().items() if key != "out"}
            files = {
                key: normal(site.folder, text if program.is_outside else file_name(text))
                for key, text in further.items()
            }
            for key, text in further.items():
                self._claim(statement, text, files[key])
            calls.append(replace(call, given={**call.given, **files}))
        written = {path for call in calls for path in call.outputs().values()}
        for other in statement.targets[1:]:
            if not written & {normal(site.folder, name) for name in (other, file_name(other))}:
                raise InputError(
                    f"no parameter writes {other}; name it in one, as in truth={other}"
                )
        self._check_ending(statement, calls[-1], target)
        self._note_unused(statement, calls[-1], target)
        self.declared.append((statement, calls))
        part = normal(site.folder, _stem(name))
        if statement.role == "plot" or (statement.role == "result" and part not in self._parts):
            self._parts[part] = statement, calls
        return outputs_of(target, calls)

    def _claim(self, statement: Statement, name: str | Path, file: Path) -> None:
        """Reserve `file` for this statement, so that no other may make it."""
        site = statement.site
        if file in self._places:
            raise InputError(f"{file.name} is also made at {self._places[file]}; rename one")
        if file.is_dir() or file in (site.folder / REPORT, site.source / LOCK):
            raise InputError(
                f"{file.name} is a folder, or the flow's own file; choose another name"
            )
        self._places[file] = statement.place
        self.names.declare(normal(site.folder, name), file)

    def _check_ending(self, statement: Statement, last: Call, target: Path) -> None:
        program = last.program
        if statement.role == "plot" and not (program.name == "plot" or program.writes_figure):
            raise InputError("a Plot's command must end in plot, or in a function that draws")
        if program.writes_dataset and statement.role == "result":
            raise InputError(f"{program.name} writes a dataset; end the command in | plot")
        if program.writes_figure and not target.name.lower().endswith(FIGURES):
            raise InputError(f"{program.name} draws a figure; end the name in .png, .pdf or .svg")
        ours = program.is_ours
        if ours and program.writes_dataset and target.suffix.lower() not in (DATASET, ".hdf5"):
            raise InputError(
                f"{program.name} writes a dataset, which {target.name} would not be taken for; "
                "drop the ending, or end the command in export, plot or info"
            )

    def _note_unused(self, statement: Statement, last: Call, target: Path) -> None:
        unused = []
        if statement.role == "plot":
            page = (name for name in _WHOLE_FIGURE_PARAMETERS if name in last.given)
            unused += [f"{name}= has no effect on a Plot; give it to the Result" for name in page]
        if statement.caption and not target.name.lower().endswith(FIGURES + TABLES):
            unused.append("caption= has no effect here, since a report shows figures and tables")
        self.warnings += [(statement.place, text) for text in unused]

    def _resolve(self, statement: Statement, calls: list[Call]) -> None:
        if statement.role == "plot" and self._is_picture(statement, calls):
            if not statement.composes:
                self._chain(statement, calls)  # for its mistakes; it is drawn once it is used
        elif statement.role == "plot":
            self._draw(statement, calls)
        else:
            chain = self._whole_chain(statement, calls)
            self.steps.append(Step(statement, target_of(statement), chain))

    def _part(self, name: str, whole: Statement) -> tuple[Statement, list[Call]] | None:
        """The part that `name` means in the composed figure `whole`, or None if it is no part."""
        part = self._parts.get(normal(whole.site.folder, name))
        return part if whole.composes and part and part[0] is not whole else None

    def _is_picture(self, statement: Statement, calls: list[Call], depth: int = 0) -> bool:
        """Whether the user's own function draws this figure, or any part of it."""
        if depth > len(self._parts):
            raise InputError(f"{statement.targets[0]} is a part of itself, in a cycle; rename one")
        parts = filter(None, (self._part(name, statement) for name in statement.sources))
        return calls[-1].program.writes_figure or any(
            self._is_picture(*part, depth + 1) for part in parts
        )

    def _whole_chain(self, statement: Statement, calls: list[Call]) -> tuple[Stage, ...]:
        """The stages of a statement's step. If it composes panels of which the user's function
        draws one, that cannot be redrawn, so the step is a montage of finished pictures."""
        if not (statement.composes and self._is_picture(statement, calls)):
            return self._chain(statement, calls)
        given = dict(calls[0].given)
        if given.pop("layout") != "panels" or len(calls) > 1:
            raise InputError("a figure of your own can only stand beside others; use panels")
        for name in given.keys() - {*MONTAGE.program.parameters, "type"}:
            self.warnings.append((statement.place, f"{name}= has no effect beside your own figure"))
        kept = {name: given[name] for name in MONTAGE.program.parameters if name in given}
        pictures = tuple(self._picture(name, statement) for name in statement.sources)
        return (Stage(MONTAGE, Call(MONTAGE.program, pictures, kept)),)

    def _picture(self, name: str, whole: Statement) -> Path:
        """The PNG file of a part or a dataset. A step that draws it is added if there is none."""
        if part := self._part(name, whole):
            statement, (*before, last) = part[0], self._whole_chain(*part)
        else:
            origin, source = whole.chain[0].origin, self.names.source(name, whole.site)
            statement, before, last = whole, [], Stage(origin, Call(origin.program, (source,), {}))
        kind = "part" if part else "dataset"
        file = whole.site.state / "parts" / f"{kind}-{name.replace('/', '-')}.png"
        if all(step.target != file for step in self.steps):
            png = {"type": "png"} if last.call.program.name == "plot" else {}
            call = replace(last.call, given={**last.call.given, **png, "out": file})
            chain = (*before, replace(last, call=call))
            self.steps.append(Step(replace(statement, role="plot"), file, chain))
        return file

    def _chain(self, statement: Statement, calls: list[Call]) -> tuple[Stage, ...]:
        """The stages of a statement, with its sources and side inputs resolved to files."""
        site, sources = statement.site, statement.sources
        first = calls[0].program
        if (
            not sources
            and statement.role in ("plot", "result")
            and first.inputs
            and not first.is_outside
        ):
            sources = () if calls[0].inputs else (_stem(statement.targets[0]),)
        stages = []
        for number, (words, call) in enumerate(zip(statement.chain, calls, strict=True)):
            inputs, parts = [], {}
            for name in (*(sources if number == 0 else ()), *map(str, call.inputs)):
                if part := self._part(name, statement):
                    inputs.append(target_of(part[0]))
                    parts[inputs[-1]] = self._draw(*part)
                else:
                    inputs.append(self.names.source(name, site))
            program = call.program
            pipe = ["the pipe"] if number > 0 else []
            input_names = pipe + [path.name for path in inputs]
            check_input_count(program, input_names)
            if len(input_names) < sum(parameter.required for parameter in program.inputs):
                wanted = " and ".join(parameter.name for parameter in program.inputs)
                raise InputError(f"{program.name} needs its {wanted}; give that as the source")
            resolved = Call(program, tuple(inputs), call.given).with_side_files(
                partial(self.names.source, site=site)
            )
            if program.is_outside:
                locate = partial(self._named_by_outside, statement, calls)
                resolved = with_inputs(resolved, locate, statement.variable("PATH"), site.top)
            stages.append(Stage(words.origin, resolved, tuple(parts.items())))
        return tuple(stages)

    def _named_by_outside(
        self, statement: Statement, calls: list[Call], name: str, surely_file: bool
    ) -> Path | None:
        """The input that an outside program's argument names. An argument that happens to equal the
        step's own target, as a title may, is no input."""
        found = self.names.argument(name, surely_file, statement.site)
        return None if found == calls[-1].given["out"] else found

    def _draw(self, statement: Statement, calls: list[Call]) -> Stage:
        """The last stage of a part, which plots it. Earlier stages become a step of their own."""
        key = id(statement)
        if key not in self._drawn:
            # None marks a part that is being resolved, so that a cycle is noticed below.
            self._drawn[key] = None
            try:
                *before, last = self._chain(statement, calls)
            finally:
                del self._drawn[key]
            given = {name: value for name, value in last.call.given.items() if name != "out"}
            inputs = last.call.inputs
            if before:
                name = f"{statement.role}-{statement.targets[0].replace('/', '-')}{DATASET}"
                inputs = (statement.site.state / "parts" / name, *inputs)
                final = replace(before[-1].call, given={**before[-1].call.given, "out": inputs[0]})
                chain = (*before[:-1], replace(before[-1], call=final))
                self.steps.append(Step(replace(statement, role="plot"), inputs[0], chain))
            self._drawn[key] = replace(last, call=Call(last.call.program, inputs, given))
        if (stage := self._drawn[key]) is None:
            raise InputError(f"{statement.targets[0]} is a part of itself, in a cycle; rename one")
        return stage


def _call(program: Program, words: Sequence[str], out: Path | None) -> Call:
    if program.is_outside:
        return outside_call(program, words, out)
    if any(word.lstrip("-").startswith("out=") for word in words):
        raise InputError("a step takes no out=, since its first argument names the target")
    return parse_call(program, [*words, f"out={out}"] if out else words)


def _stem(name: str) -> str:
    return name[:-4] if name.lower().endswith(FIGURES) else name
