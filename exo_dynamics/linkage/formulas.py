"""Arithmetic in a linkage file, such as `2 * L1` or `leg.mass`. It is parsed, never executed."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import casadi as ca

from exo_core.errors import choices_hint

CONSTANTS = {"pi": math.pi, "deg": math.pi / 180}
_FUNCTIONS = {"sin": ca.sin, "cos": ca.cos, "tan": ca.tan, "atan": ca.atan, "sqrt": ca.sqrt}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def evaluate(formula: str, names: Mapping[str, Any]) -> Any:
    """The formula's value, where `names` holds floats or CasADi symbols. Raises ValueError."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int(number) | float(number)) if not isinstance(number, bool):
                return float(number)
            case ast.Name() | ast.Attribute(value=ast.Name()):
                name = ast.unparse(node)
                if name not in names and name not in CONSTANTS:
                    raise ValueError(f"unknown name '{name}'. {choices_hint(name, [*names, *CONSTANTS])}")
                return names[name] if name in names else CONSTANTS[name]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.Call(ast.Name(function), [argument], []) if function in _FUNCTIONS:
                return _FUNCTIONS[function](value(argument))
        raise SyntaxError

    try:
        return value(ast.parse(formula.strip(), mode="eval").body)
    except (SyntaxError, RecursionError, NotImplementedError):
        raise ValueError(
            f"'{formula:.80}' is not a formula. Use SI numbers with a decimal point and no unit, names, "
            f"+ - * / ** and {', '.join(_FUNCTIONS)}."
        ) from None
    except ArithmeticError:
        raise ValueError(f"'{formula}' divides by zero or overflows. Check its parameters.") from None


def number(given: object, names: Mapping[str, float]) -> float:
    """A finite float from a number or a formula. Raises ValueError."""
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise ValueError(f"expected a number or a formula, not {given!r:.80}.")
    result = evaluate(given, names) if isinstance(given, str) else given
    if isinstance(result, complex) or not abs(result) < 1e30:
        raise ValueError(f"'{given}' is not a finite real number. Check it and its parameters.")
    return float(result)


class Parameters(Mapping[str, float]):
    """Named formulas that may use each other in any order."""

    def __init__(self, formulas: Mapping[str, object]) -> None:
        self._formulas = formulas
        self._values: dict[str, float] = {}
        self._pending: list[str] = []

    def __getitem__(self, name: str) -> float:
        if name in self._pending:
            raise ValueError(f"{' -> '.join([*self._pending, name])} is circular. Give one of them a number.")
        if name not in self._values:
            self._pending.append(name)
            try:
                self._values[name] = number(self._formulas[name], self)
            finally:
                self._pending.pop()
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._formulas

    def __iter__(self) -> Iterator[str]:
        return iter(self._formulas)

    def __len__(self) -> int:
        return len(self._formulas)
