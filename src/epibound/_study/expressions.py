"""Arithmetic on a study's names. The text is parsed, checked against a list of operations, and interpreted."""

import ast
import functools
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from epibound._study.series import REDUCTIONS, SeriesError, window
from epibound._uncertainty.errors import suggest

MOST_CHARACTERS = 10_000
MOST_DEPTH = 200

Columns = Mapping[str, Any]

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ONE = ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor", "ceil")
_FUNCTIONS: dict[str, tuple[Callable[..., Any], tuple[int, ...]]] = {  # with the numbers of arguments each takes
    **{name: (getattr(np, name), (1,)) for name in _ONE},
    **{f"a{name}": (getattr(np, f"arc{name}"), (1,)) for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, (2,)),
    "hypot": (np.hypot, (2,)),
    "max": (lambda *x: functools.reduce(np.maximum, x), tuple(range(2, 1001))),
    "min": (lambda *x: functools.reduce(np.minimum, x), tuple(range(2, 1001))),
    "where": (lambda margin, a, b: np.where(np.isnan(margin), np.nan, np.where(margin >= 0, a, b)), (3,)),
    "window": (window, (4,)),
}
_CONSTANTS = {"pi": np.pi}
_TINY = 1e-300
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|([^\W\d]\w*)")


class ExpressionError(Exception):
    """The message says what is wrong with an expression, but not where the expression stands."""


class Expression:
    """A number for each run or, if `is_condition`, a margin that is zero or more exactly where the condition holds."""

    def __init__(self, text: str, known: Collection[str], quantities: Mapping[str, "Expression"]) -> None:
        """`known` are the inputs and outputs; `quantities` must hold every quantity that the text mentions."""
        self.text, self._known = " ".join(text.split()), known
        self._words: list[str] = []
        self._tree = self._parse()
        self.quantities: dict[str, Expression] = {}  # all that it rests on, each after those that it needs
        self.columns: set[str] = set()  # the inputs and outputs that it rests on
        self.scalars: set[str] = set()  # those of them that are used outside any reduction
        self.reductions: dict[str, tuple[Expression, ast.Call, set[str]]] = {}  # each with the columns that it reads
        self._available = quantities
        self.is_condition = self._check(self._tree, 0, None)

    def __call__(self, columns: Columns) -> np.ndarray:
        """`columns` holds the scalars and the `reduced` series. The result is NaN wherever it is not finite."""
        with np.errstate(all="ignore"):
            result = self._evaluate(self._tree, columns, {})
        return np.where(np.isfinite(result), result, np.nan) + np.zeros(len(next(iter(columns.values()))))

    def reduced(self, columns: Columns) -> Iterator[tuple[str, np.ndarray]]:
        """Each reduction of a series that the expression holds, as a column of numbers."""
        for name in sorted(self.scalars):
            if columns[name].dtype == object:
                raise ExpressionError(f"{name} is a series; reduce it to a number, as in max({name}) or mean({name})")
        for text, (owner, node, names) in self.reductions.items():
            values = np.full(len(next(iter(columns.values()))), np.nan)
            for row in range(len(values)):
                run = {name: columns[name][row] for name in names}
                if not any(x is None or np.isnan(x).any() for x in run.values()):
                    try:
                        with np.errstate(all="ignore"):
                            values[row] = owner._evaluate(node, run, {})
                    except (SeriesError, ValueError) as error:
                        cause = error if isinstance(error, SeriesError) else "its series differ in length"
                        raise ExpressionError(f"{text} cannot be computed: {cause}") from None
            yield text, values

    def comparisons(self) -> list[tuple[str, str]]:
        """The lesser and the greater side of each inequality, if the expression is a chain of them and no more."""
        tree = self._tree
        if not isinstance(tree, ast.Compare) or any(isinstance(op, ast.Eq) for op in tree.ops):
            return []
        sides = [self._source(side) for side in (tree.left, *tree.comparators)]
        pairs = zip(tree.ops, sides, sides[1:], strict=False)
        return [(a, b) if isinstance(op, ast.Lt | ast.LtE) else (b, a) for op, a, b in pairs]

    def _parse(self) -> ast.expr:
        if len(self.text) > MOST_CHARACTERS:
            raise ExpressionError(f"an expression may have at most {MOST_CHARACTERS:,} characters")
        for sign, cure in (
            ("^", "**"),
            ("&", "and"),
            ("|", "or"),
            ("#", "no comment here"),
            ("=>", ">="),
            ("=<", "<="),
        ):
            if sign in self.text:
                raise ExpressionError(f"'{sign}' is not an operation; write {cure}")

        def stand_in(match: re.Match[str]) -> str:
            # Python never sees the user's names, so that `lambda` and `yield` can be among them.
            if not match[1] or match[1] in ("and", "or", "not"):
                return f" {match[0]} "
            if match[1] not in self._words:
                self._words.append(match[1])
            return f" _{self._words.index(match[1])}_ "

        try:
            return ast.parse(_TOKEN.sub(stand_in, self.text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ExpressionError(f"cannot read the expression '{self.text[:200]}'{_likely_cure(self.text)}") from None

    def _word(self, node: ast.Name) -> str:
        return self._words[int(node.id.strip("_"))]

    def _source(self, node: ast.expr) -> str:
        return re.sub(r"_(\d+)_", lambda match: self._words[int(match[1])], ast.unparse(node))

    def _check(self, node: ast.expr, depth: int, inside: set[str] | None) -> bool:
        """Returns whether the node is a condition. `inside` collects the columns of the reduction that holds it."""
        if depth > MOST_DEPTH:
            raise ExpressionError(f"an expression may be nested at most {MOST_DEPTH} operations deep")

        def expect(condition: bool, *children: ast.expr) -> None:
            for child in children:
                if self._check(child, depth + 1, inside) != condition:
                    wanted = "a comparison, such as x > 0" if condition else "a number; where(x > 0, 1, 0) makes one"
                    raise ExpressionError(f"'{self._source(child)}' must be {wanted}")

        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return False
            case ast.Name():
                return self._check_name(self._word(node), inside)
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                expect(False, node.left, node.right)
            case ast.UnaryOp() if type(node.op) in (ast.Not, *_ARITHMETIC):
                expect(isinstance(node.op, ast.Not), node.operand)
                return isinstance(node.op, ast.Not)
            case ast.BoolOp():
                expect(True, *node.values)
                return True
            case ast.Compare() if all(isinstance(op, ast.Gt | ast.GtE | ast.Lt | ast.LtE | ast.Eq) for op in node.ops):
                expect(False, node.left, *node.comparators)
                return True
            case ast.Call(func=ast.Name() as function, keywords=[]):
                name, count = self._word(function), len(node.args)
                counts = [n for table in (REDUCTIONS, _FUNCTIONS) if name in table for n in table[name][1]]
                if not counts:
                    raise ExpressionError(f"unknown function '{name}'; {suggest(name, [*_FUNCTIONS, *REDUCTIONS])}")
                if count not in counts:
                    raise ExpressionError(f"{name} takes {' or '.join(map(str, counts[:2]))} arguments, not {count}")
                if self._reduces(node) and inside is None:
                    inside = set()
                    self.reductions[self._source(node)] = self, node, inside
                elif name == "window" and inside is None:
                    raise ExpressionError("a window is a series; reduce it, as in max(window(v, t, 0, 1))")
                expect(name == "where", node.args[0])
                expect(False, *node.args[1:])
            case _:
                raise ExpressionError(f"'{self.text[:200]}' holds something other than arithmetic and functions")
        return False

    def _check_name(self, name: str, inside: set[str] | None) -> bool:
        if name in self._available:
            quantity = self._available[name]
            self.quantities |= {**quantity.quantities, name: quantity}
            if len(self.quantities) > MOST_DEPTH:
                raise ExpressionError(f"an expression may rest on at most {MOST_DEPTH} quantities")
            columns, scalars = quantity.columns, quantity.scalars
            if inside is None:
                self.reductions |= quantity.reductions
        elif name in self._known:
            columns = scalars = {name}
        elif name in _CONSTANTS:
            return False
        else:
            raise ExpressionError(f"unknown name '{name}'; {suggest(name, [*self._known, *self._available])}")
        self.columns |= columns
        if inside is None:
            self.scalars |= scalars
        else:
            inside |= columns
        return name in self._available and self._available[name].is_condition

    def _reduces(self, node: ast.Call) -> bool:
        assert isinstance(node.func, ast.Name)
        return self._word(node.func) in REDUCTIONS and len(node.args) in REDUCTIONS[self._word(node.func)][1]

    def _evaluate(self, node: ast.expr, columns: Columns, memo: dict[str, Any]) -> Any:
        def of(child: ast.expr) -> Any:
            return self._evaluate(child, columns, memo)

        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name():
                name = self._word(node)
                if name in self.quantities and name not in memo:
                    memo[name] = self.quantities[name]._evaluate(self.quantities[name]._tree, columns, memo)
                return memo[name] if name in memo else columns[name] if name in self._known else _CONSTANTS[name]
            case ast.BinOp():
                return _ARITHMETIC[type(node.op)](of(node.left), of(node.right))
            case ast.UnaryOp(op=ast.Not()):
                return _strictly(-of(node.operand))
            case ast.UnaryOp():
                return _ARITHMETIC[type(node.op)](of(node.operand))
            case ast.BoolOp():
                return functools.reduce(
                    np.minimum if isinstance(node.op, ast.And) else np.maximum, map(of, node.values)
                )
            case ast.Compare():
                sides = [of(side) for side in (node.left, *node.comparators)]
                return functools.reduce(np.minimum, map(_margin, node.ops, sides, sides[1:]))
        assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        if not self._reduces(node):
            return _FUNCTIONS[self._word(node.func)][0](*map(of, node.args))
        if (text := self._source(node)) in columns:
            return columns[text]
        return REDUCTIONS[self._word(node.func)][0](*map(of, node.args))


def _likely_cure(text: str) -> str:
    if text.count("(") != text.count(")"):
        return "; its brackets do not match"
    if re.search(r"\b\d+\.?\d*\s*(?!e[-+]?\d|(?:and|or)\b)[^\W\d]|%", text, re.IGNORECASE):
        return "; leave out units, and write * for a product"
    return "; compare with ==, <= or >=" if re.search(r"(?<![<>=])=(?!=)", text) else ""


def mentioned(text: str) -> list[str]:
    """The names in a text, other than those of functions."""
    return [m[1] for m in _TOKEN.finditer(text) if m[1] and not text[m.end() : m.end() + 20].lstrip().startswith("(")]


def _strictly(margin: Any) -> Any:
    return np.where(margin == 0, -_TINY, margin)


def _margin(operator: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(operator, ast.Eq):
        return -np.abs(left - right)
    margin = left - right if isinstance(operator, ast.Gt | ast.GtE) else right - left
    return _strictly(margin) if isinstance(operator, ast.Gt | ast.Lt) else margin
