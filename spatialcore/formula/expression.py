"""Arithmetic on columns, checked and interpreted on its syntax tree, with exact derivatives."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError

# Each function with its derivative.
FUNCTIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "log": (np.log, lambda x: 1 / x),
    "log1p": (np.log1p, lambda x: 1 / (1 + x)),
    "log2": (np.log2, lambda x: 1 / (x * np.log(2))),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "exp": (np.exp, np.exp),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "square": (np.square, lambda x: 2 * x),
    "abs": (np.abs, np.sign),
    "I": (lambda x: x, np.ones_like),
}
_OPERATORS = {
    ast.Add: (np.add, lambda a, b: (1.0, 1.0)),
    ast.Sub: (np.subtract, lambda a, b: (1.0, -1.0)),
    ast.Mult: (np.multiply, lambda a, b: (b, a)),
    ast.Div: (np.divide, lambda a, b: (1 / b, -a / b**2)),
    ast.Pow: (np.power, lambda a, b: (b * a ** (b - 1), a**b * np.log(a))),
}
_QUOTED = re.compile(r"`([^`]+)`")

# A node is a column name, a number, or (function name or operator type, operands).
Node = str | float | tuple[Any, tuple[Any, ...]]


@dataclass(frozen=True)
class Expression:
    text: str
    root: Node
    as_category: bool = False  # written C(column)

    @classmethod
    def parse(cls, text: str) -> "Expression":
        plain, quoted = hide_quoted(text)
        try:
            tree = ast.parse(plain.replace("^", "**").strip(), mode="eval").body
            if isinstance(tree, ast.Call) and _dotted(tree.func) == "C" and _has_one_argument(tree):
                column = _convert(tree.args[0], quoted)
                if not isinstance(column, str):
                    raise SyntaxError
                return cls(text, column, as_category=True)
            return cls(text, _convert(tree, quoted))
        except (SyntaxError, ValueError, RecursionError, OverflowError):
            raise InputError(
                f"'{text}' is not allowed in a formula. Use column names (in `backticks` if they hold spaces or "
                f"punctuation), numbers, + - * / **, C(column) for a category, and {', '.join(FUNCTIONS)}."
            ) from None

    @property
    def column(self) -> str | None:
        """The column's name, if the expression is nothing more."""
        return self.root if isinstance(self.root, str) else None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_names(self.root)))

    def evaluate(self, columns: Mapping[str, Array], by: str | None = None) -> tuple[Array, Array | None]:
        """The values, and their derivative in the column `by` (None where it does not appear)."""
        with np.errstate(all="ignore"):
            return _evaluate(self.root, columns, by)


def hide_quoted(text: str) -> tuple[str, dict[str, str]]:
    """The text with each `quoted` name replaced by an identifier, and the names that those stand for."""
    stand_ins = {name: f"_quoted_{position}_" for position, name in enumerate(_QUOTED.findall(text))}
    return _QUOTED.sub(lambda match: stand_ins[match[1]], text), {
        alias: name for name, alias in stand_ins.items()
    }


def _has_one_argument(call: ast.Call) -> bool:
    return len(call.args) == 1 and not call.keywords


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    raise SyntaxError


def _convert(node: ast.expr, quoted: Mapping[str, str]) -> Node:
    match node:
        case ast.Name() | ast.Attribute():
            name = _dotted(node)
            return quoted.get(name, name)
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
            return ast.Mult, (sign, _convert(node.operand, quoted))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return type(node.op), (_convert(node.left, quoted), _convert(node.right, quoted))
        case ast.Call(func=ast.Name(id="nearest"), args=[], keywords=[]):
            return "nearest()"
        case ast.Call(
            func=ast.Name(id="nearby"), args=[ast.Constant(value=int() | float() as radius)], keywords=[]
        ):
            return f"nearby({radius:.12g})"
        case ast.Call() if _has_one_argument(node):
            function = _dotted(node.func).removeprefix("np.")
            if function in FUNCTIONS:
                return function, (_convert(node.args[0], quoted),)
    raise SyntaxError


def _names(node: Node) -> list[str]:
    if isinstance(node, tuple):
        return [name for operand in node[1] for name in _names(operand)]
    return [node] if isinstance(node, str) else []


def _evaluate(node: Node, columns: Mapping[str, Array], by: str | None) -> tuple[Any, Any]:
    if isinstance(node, str):
        return columns[node], np.ones_like(columns[node]) if node == by else None
    if not isinstance(node, tuple):
        return np.float64(node), None
    operation, operands = node
    values, slopes = zip(*(_evaluate(operand, columns, by) for operand in operands), strict=True)
    function, derivative = FUNCTIONS[operation] if isinstance(operation, str) else _OPERATORS[operation]
    if all(slope is None for slope in slopes):
        return function(*values), None
    partials = [derivative(*values)] if isinstance(operation, str) else derivative(*values)
    chained = sum(
        partial * slope for partial, slope in zip(partials, slopes, strict=True) if slope is not None
    )
    return function(*values), chained
