"""Xacro's `${…}` expressions, interpreted. Xacro itself hands them to `eval`, from which a file can reach anything."""

import ast
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from functools import lru_cache
from string import Formatter
from typing import Any

MAX_STEPS = 1_000_000  # operations and items handled, over a whole file
_MAX_ITEMS = 100_000  # in one text or list
_MAX_BITS = 1024

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow,
    ast.BitAnd: operator.and_, ast.BitOr: operator.or_, ast.BitXor: operator.xor,
    ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Not: operator.not_,
    ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Is: operator.is_, ast.IsNot: operator.is_not,
    ast.In: lambda item, items: item in items, ast.NotIn: lambda item, items: item not in items,
}  # fmt: skip
_METHODS = {
    str: "split rsplit strip lstrip rstrip lower upper title capitalize startswith endswith find count index isdigit "
    "replace join",
    list: "index count pop append",
    tuple: "index count",
    dict: "get keys values items",
}


class Refused(Exception):
    """The file asks for more than a robot description needs."""


class Interpreter:
    """Evaluates arithmetic, text, lists and dictionaries, within one budget for all its expressions."""

    def __init__(self) -> None:
        self._steps = 0

    def functions(self) -> dict[str, Any]:
        """Python's built-ins that xacro offers, less those that reach into the interpreter."""
        plain = (list, dict, len, str, float, int, bool, min, max, sorted, range, abs, all, any, divmod, enumerate)
        more = (frozenset, isinstance, ord, repr, reversed, slice, set, tuple, zip)
        return {function.__name__: function for function in (*plain, *more)} | {
            "round": lambda value, digits=None: round(value, None if digits is None else max(digits, -400)),
            "sum": lambda items, start=0: sum(items, +start),
            "map": lambda function, *lists: [self._call(function, each, {}) for each in zip(*lists, strict=False)],
            "filter": lambda test, items: [each for each in items if self._call(test or bool, [each], {})],
            "type": lambda value: next(
                kind for kind in (bool, int, float, str, list, dict, object) if isinstance(value, kind)
            ),
        }

    @staticmethod
    def mathematics() -> dict[str, Any]:
        """The names of `math` that an expression may use: all but those that can take very long."""
        unbounded = {"factorial", "comb", "perm", "lcm", "prod", "sumprod"}
        return {name: each for name, each in vars(math).items() if name[0] != "_" and name not in unbounded}

    def evaluate(self, text: str, symbols: Any) -> Any:
        """The value of one expression, whose names are looked up in `symbols`."""
        return self._value(_parse(text.strip()), symbols)

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise Refused(f"its expressions take more than the limit of {MAX_STEPS:,} steps")

    def _bounded(self, value: Any) -> Any:
        """Charge for the value's whole size, so that no later comparison or printing can cost more."""
        pending = [value]
        while pending:
            each = pending.pop()
            if isinstance(each, int) and each.bit_length() > _MAX_BITS:
                raise Refused("a number is too large")
            if isinstance(each, str | range):
                _check_items(len(each))
                self._spend(len(each) // (20 if isinstance(each, str) else 1))
            elif type(each).__name__ != "NameSpace" and isinstance(each, list | tuple | dict | set | frozenset):
                self._spend(len(each))
                pending += [*each, *dict.values(each)] if isinstance(each, dict) else list(each)
        return value

    def _value(self, node: ast.AST | None, names: Any) -> Any:
        self._spend(1)
        match node:
            case None:
                return None
            case ast.Constant(value=value) if not isinstance(value, bytes):
                return value
            case ast.Name(id=name):
                try:
                    return names[name]
                except KeyError:
                    raise NameError(f"'{name}' is not defined") from None
            case ast.Attribute(value=owner, attr=name):
                return _attribute(self._value(owner, names), name)
            case ast.Subscript(value=owner, slice=index):
                return _item(self._value(owner, names), self._value(index, names))
            case ast.Slice(lower=lower, upper=upper, step=step):
                return slice(*(self._value(each, names) for each in (lower, upper, step)))
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self._value(operand, names))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._bounded(_binary(op, self._value(left, names), self._value(right, names)))
            case ast.BoolOp(op=op, values=operands):
                for each in operands:
                    result = self._value(each, names)
                    if bool(result) == isinstance(op, ast.Or):
                        break
                return result
            case ast.Compare(left=left, ops=ops, comparators=others):
                before = self._value(left, names)
                for comparison, other in zip(ops, others, strict=True):
                    after = self._bounded(self._value(other, names))
                    if not _OPERATORS[type(comparison)](before, after):
                        return False
                    before = after
                return True
            case ast.IfExp(test=test, body=body, orelse=orelse):
                return self._value(body if self._value(test, names) else orelse, names)
            case ast.List(elts=items):
                return self._bounded(self._items(items, names))
            case ast.Tuple(elts=items):
                return self._bounded(tuple(self._items(items, names)))
            case ast.Dict(keys=keys, values=items) if None not in keys:
                return self._bounded(dict(zip(self._items(keys, names), self._items(items, names), strict=True)))
            case ast.ListComp(elt=item, generators=loops) | ast.GeneratorExp(elt=item, generators=loops):
                return self._bounded([self._value(item, scope) for scope in self._scopes(loops, names)])
            case ast.JoinedStr(values=parts):
                return self._bounded("".join(self._items(parts, names)))
            case ast.FormattedValue(value=item, format_spec=spec):
                return format(self._bounded(self._value(item, names)), _narrow(self._value(spec, names) or ""))
            case ast.Call(func=function, args=items, keywords=keywords) if all(each.arg for each in keywords):
                named = {str(each.arg): self._value(each.value, names) for each in keywords}
                return self._call(self._value(function, names), self._items(items, names), named)
        raise Refused(f"'{ast.unparse(node):.60}' is more than arithmetic, text, lists and dictionaries")

    def _items(self, nodes: list[Any], names: Any) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            starred = isinstance(node, ast.Starred)
            items += self._bounded(self._value(node.value, names)) if starred else [self._value(node, names)]
        return items

    def _scopes(self, loops: list[ast.comprehension], names: Any) -> Iterator[Any]:
        if not loops:
            yield names
            return
        target = loops[0].target
        for item in list(self._bounded(self._value(loops[0].iter, names))):
            pairs = zip(target.elts, item, strict=True) if isinstance(target, ast.Tuple) else [(target, item)]
            scope = ChainMap({ast.unparse(name): value for name, value in pairs}, names)
            if all(self._value(test, scope) for test in loops[0].ifs):
                yield from self._scopes(loops[1:], scope)

    def _call(self, function: Any, arguments: Any, named: dict[str, Any]) -> Any:
        owner, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
        self._bounded([owner, arguments, named])
        if isinstance(owner, str) and name in ("replace", "join") and arguments:
            _check_items(len(owner) * len(arguments[1] if name == "replace" else arguments[0]) // 10)
        if "key" in named:
            key = named["key"]
            named = named | {"key": lambda item: self._call(key, [item], {})}
        result = function(*arguments, **named)
        is_view = isinstance(owner, dict) and name in ("keys", "values", "items")
        return self._bounded(list(result) if is_view or isinstance(result, Iterator) else result)


@lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    if len(text) > 10_000:
        raise Refused("an expression is longer than 10,000 characters")
    return ast.parse(text, mode="eval").body


def _check_items(count: int) -> None:
    if count > _MAX_ITEMS:
        raise Refused(f"a text or list would pass the limit of {_MAX_ITEMS:,} items")


def _narrow(template: str) -> str:
    """A format whose widths cannot fill the memory."""
    digits = "".join(character if character.isdigit() else " " for character in template).split()
    if "*" in template or any(len(run) > 2 for run in digits):
        raise Refused(f"the format '{template:.40}' is too wide")
    return template


def _binary(op: ast.operator, left: Any, right: Any) -> Any:
    if isinstance(op, ast.Pow) and isinstance(left, int) and isinstance(right, int) and right > _MAX_BITS:
        raise Refused("a number is too large")
    if isinstance(op, ast.Mod) and isinstance(left, str):
        _check_items(left.count("%") * len(str(right)) // 10)
        left = _narrow(left)
    for items, times in ((left, right), (right, left)) if isinstance(op, ast.Mult) else ():
        if isinstance(items, str | list | tuple) and isinstance(times, int):
            _check_items(len(items) * times)
    return _OPERATORS[type(op)](left, right)


def _item(owner: Any, index: Any) -> Any:
    if not isinstance(owner, str | list | tuple | dict | range):
        raise Refused(f"a {type(owner).__name__} has no items")
    return owner[index]


def _attribute(owner: Any, name: str) -> Any:
    """A listed method, or an entry of a namespace or of a YAML mapping; never a Python object's own attribute."""
    if isinstance(owner, dict) and name in owner:
        return owner[name]
    if isinstance(owner, str) and name == "format":
        return lambda *values, **named: _format(owner, values, named)
    for kind, methods in _METHODS.items():
        if isinstance(owner, kind) and name in methods.split():
            return getattr(owner, name)
    if isinstance(owner, dict) and not name.startswith("_"):
        raise NameError(f"there is no '{name}'")
    raise Refused(f"'.{name}' is more than arithmetic, text, lists and dictionaries")


def _format(template: str, values: tuple[Any, ...], named: dict[str, Any]) -> str:
    for _, field, spec, _ in Formatter().parse(template):
        if set(field or "") & set(".[") or "{" in _narrow(spec or ""):
            raise Refused(f"the format '{template:.40}' looks inside its values")
    _check_items(template.count("{") * len(str((values, named))) // 10)
    return template.format(*values, **named)
