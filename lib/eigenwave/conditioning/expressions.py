"""Arithmetic that users type, checked piece by piece and handed to numexpr.

Python's parser only reads the text. What numexpr gets is written here afresh, from numbers,
operators, the functions listed below and numbered variables, so none of the user's text is run.
"""

import ast
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from eigenwave.data.arrays import Array
from eigenwave.errors import InputError, suggestion

_PLAIN = (
    "abs sqrt exp expm1 log log1p log10 sin cos tan arcsin arccos arctan sinh cosh tanh floor ceil"
)
FUNCTIONS = {name: name + "({0})" for name in _PLAIN.split()} | {
    "asin": "arcsin({0})",
    "acos": "arccos({0})",
    "atan": "arctan({0})",
    "ln": "log({0})",
    "log2": "log2({0})",
    "round": "round({0})",
    "sign": "sign({0})",
    "arctan2": "arctan2({0}, {1})",
    "atan2": "arctan2({0}, {1})",
    "hypot": "hypot({0}, {1})",
    "min": "minimum({0}, {1})",
    "max": "maximum({0}, {1})",
    "minimum": "minimum({0}, {1})",
    "maximum": "maximum({0}, {1})",
    "pow": "({0} ** {1})",
    "clip": "minimum(maximum({0}, {1}), {2})",
    "where": "where({0} != 0, {1}, {2})",
}
"""Each function that may be called, and what numexpr is given for it."""

_OPERATORS: dict[type, str] = {
    ast.Add: "({0} + {1})",
    ast.Sub: "({0} - {1})",
    ast.Mult: "({0} * {1})",
    ast.Div: "({0} / {1})",
    ast.FloorDiv: "floor({0} / {1})",
    ast.Mod: "({0} % {1})",
    ast.Pow: "({0} ** {1})",
}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
# In Python these symbols bind otherwise than people expect: a^2 + b would be a^(2 + b), and
# t > 1 & t < 2 would compare t with 1 & t.
_RESPELT = ((r"\^", "**"), ("&&?", " and "), (r"\|\|?", " or "), ("~|!(?!=)", " not "), ("−", "-"))
_TRUTH = "where({0}, 1.0, 0.0)"


@dataclass
class Expression:
    """A checked expression, ready to be evaluated. `parse` makes one from the user's `text`."""

    text: str
    names: list[tuple[str, ...]] = field(default_factory=list)
    """The variables that the expression reads, in the order in which `evaluate` takes their values.
    `a.offset` is ("a", "offset")."""
    _code: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        expression, spelt = cls(text), text
        for pattern, plain in _RESPELT:
            spelt = re.sub(pattern, plain, spelt)
        try:
            expression._code = expression._translated(ast.parse(spelt.strip(), mode="eval").body)
        except (SyntaxError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise expression.refuse("it cannot be read; write one such as (a - b) * t") from error
        except (RecursionError, MemoryError) as error:
            raise expression.refuse("it is nested too deeply; use two steps") from error
        # A trial with ones refuses a faulty expression before any data are read.
        expression.evaluate([np.ones(1)] * len(expression.names))
        return expression

    def refuse(self, problem: str) -> InputError:
        return InputError(f"expression={self.text}: {problem}")

    def evaluate(self, values: Sequence[Array]) -> Array:
        """Evaluate in double precision, so that coordinates and large header words stay exact."""
        import numexpr

        variables = {f"v{number}": np.asarray(v, float) for number, v in enumerate(values)}
        try:
            with np.errstate(all="ignore"):
                result = numexpr.evaluate(self._code, variables, {}, optimization="moderate")
        except ArithmeticError as error:
            raise self.refuse("a part of it divides by zero, or is too large") from error
        except (NameError, TypeError, NotImplementedError) as error:
            raise self.refuse("a part of it has no real value") from error
        except (ValueError, SyntaxError, RecursionError, MemoryError) as error:
            raise self.refuse("it is too long; use two steps") from error
        if result.dtype.kind == "c":
            raise self.refuse("a part of it has no real value")
        return np.asarray(result, float)

    def _translated(self, node: ast.expr) -> str:
        """The numexpr source for a node. Every part of it is a real number: true is 1 and false
        0."""
        of = self._translated
        match node:
            case ast.Constant(int() | float() as number):
                if not abs(number) < np.finfo(float).max:
                    raise self.refuse("a number in it is too large")
                return repr(float(number))
            case ast.Name("pi"):
                return repr(math.pi)
            case ast.Name(name):
                return self._variable(name)
            case ast.Attribute(ast.Name(owner), name):
                return self._variable(owner, name)
            case ast.Attribute(ast.Attribute(ast.Name(owner), group), name):
                return self._variable(owner, f"{group}/{name}")
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return f"(-{of(operand)})" if isinstance(sign, ast.USub) else of(operand)
            case ast.UnaryOp(ast.Not(), operand):
                return _TRUTH.format(f"{of(operand)} == 0")
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)].format(of(left), of(right))
            case ast.BoolOp(operator, parts):
                joint = " & " if isinstance(operator, ast.And) else " | "
                return _TRUTH.format(joint.join(f"({of(part)} != 0)" for part in parts))
            case ast.Compare(left, tests, rest) if all(type(t) in _COMPARISONS for t in tests):
                sides = [of(side) for side in (left, *rest)]
                steps = zip(sides, tests, sides[1:], strict=False)
                return _TRUTH.format(
                    " & ".join(f"({a} {_COMPARISONS[type(test)]} {b})" for a, test, b in steps)
                )
            case ast.IfExp(test, then, otherwise):
                return FUNCTIONS["where"].format(of(test), of(then), of(otherwise))
            case ast.Call(ast.Name(name), arguments, []):
                return self._form(name, len(arguments)).format(*map(of, arguments))
        raise self.refuse(
            f"{ast.unparse(node)} is not arithmetic; use numbers, names, operators and functions"
        )

    def _variable(self, *name: str) -> str:
        if name not in self.names:
            self.names.append(name)
        return f"v{self.names.index(name)}"

    def _form(self, function: str, given: int) -> str:
        """The numexpr template for a call of `function` with `given` arguments."""
        if (form := FUNCTIONS.get(function.lower())) is None:
            raise self.refuse(f"there is no function {function}.{suggestion(function, FUNCTIONS)}")
        if given != (wanted := form.count("{")):
            raise self.refuse(f"{function} takes {wanted} at each sample, not {given} values")
        return form
