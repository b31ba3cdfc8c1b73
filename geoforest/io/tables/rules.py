"""Rules over a table's columns, such as `age >= 15 and ('forest' in reasons or nights > 0)`.

A rule is parsed and its tree walked; nothing in it is ever run. It gives 1, 0, or NaN where a missing answer leaves
it open: "no and missing" is no, and "yes or missing" is yes.
"""

import ast
import contextlib
import operator
import re
from collections.abc import Callable, Collection, Iterable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, suggest, warn
from geoforest._core.facts import describe_column
from geoforest.io.tables.ages import is_age
from geoforest.io.tables.answers import folded, is_answered, read_ages, read_categories, read_numbers, read_yes_no
from geoforest.io.tables.choices import has_chosen, is_among_several
from geoforest.io.tables.table import Table
from geoforest.io.tables.values import cell_text, yes_no

_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply}
_TOKEN = re.compile(
    r"""
    (?P<quoted>"[^"]*"|'[^']*')
    | `(?P<ticked>[^`]+)`
    | (?P<number>\d+\.?\d*(?:[eE][-+]?\d+)?)
    | (?P<word>[^\s\d"'`()\[\],<>=!&|+*/.~-][^\s"'`()\[\],<>=!&|+*~-]*)  # digits, / and . may follow its first letter
    | (?P<sign>[<>=!]=|<>|&&?|\|\|?|\S)
    """,
    re.VERBOSE,
)
_HYPHENATED = re.compile(r""""[^"]*"|'[^']*'|`[^`]+`|(\w+(?:-\w+)+(?:/\w+)?)""")
_WORDS = {"and": "and", "or": "or", "not": "not", "in": "in", "true": "1", "false": "0", "yes": "1", "no": "0"}
_SIGNS = {"=": "==", "<>": "!=", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_TYPOGRAPHY = {0x201C: '"', 0x201D: '"', 0x2265: ">=", 0x2264: "<="}
_LONGEST = 2000
_HELP = 'Write it like: age >= 15 and (logging or job in ["hunter", "miner"]). Put a name with spaces in `backticks`.'


def all_of(*verdicts: np.ndarray) -> np.ndarray:
    """0 where any verdict is 0; otherwise NaN where any is NaN; otherwise 1."""
    any_no = np.any(np.array(verdicts) == 0, axis=0)
    return np.where(any_no, 0.0, reduce(np.minimum, verdicts))


def any_of(*verdicts: np.ndarray) -> np.ndarray:
    """1 where any verdict is 1; otherwise NaN where any is NaN; otherwise 0."""
    return 1 - all_of(*(1 - verdict for verdict in verdicts))


class Rule:
    """A rule that has been parsed. `asked_by` is the option that gave it, for messages.

    >>> from geoforest.io.tables.table import table_from_frame
    >>> people = table_from_frame(pd.DataFrame({"age": [14, 20, None, None], "logs": ["yes", "", "no", "yes"]}), "")
    >>> Rule("age >= 15 or logs", "--rule").apply(people).tolist()
    [1.0, 1.0, nan, 1.0]
    """

    def __init__(self, text: str, asked_by: str) -> None:
        self.text = text
        self._asked_by = asked_by
        self._parse(text)

    def _parse(self, text: str) -> None:
        self.names: list[str] = []
        try:
            if len(text) > _LONGEST:
                raise ValueError
            plain = text.translate(_TYPOGRAPHY)
            self._tree = ast.parse(" ".join(map(self._spelt, _TOKEN.finditer(plain))), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._unreadable() from None

    def _unreadable(self) -> InputError:
        return InputError(f"{self._asked_by}: the rule {self.text[:200]!r} cannot be read. {_HELP}")

    def _spelt(self, token: re.Match[str]) -> str:
        """Each column becomes a numbered name, so that any script and any of Python's own words can be one."""
        if token["quoted"]:
            return repr(token["quoted"][1:-1])
        if token["number"]:
            return repr(float(token["number"]))
        if token["sign"]:
            return _SIGNS.get(token["sign"], token["sign"])
        word = token["word"]
        if word and word.lower() in _WORDS:
            return _WORDS[word.lower()]
        if word and word.lower() == "missing" and token.string[token.end() :].lstrip().startswith("("):
            return "missing"
        self.names.append(token["ticked"] or word)
        return f"c{len(self.names) - 1}"

    def apply(self, table: Table, missing: Collection[str] = ()) -> np.ndarray:
        """Each row's verdict: 1, 0 or NaN. `missing` are the user's own codes for no answer."""
        self._table = table
        self._missing = missing
        self._parse(_HYPHENATED.sub(self._as_one_name, self.text))
        try:
            return self._verdict(self._tree)
        except RecursionError:
            raise self._unreadable() from None

    def _as_one_name(self, match: re.Match[str]) -> str:
        """ODK's group-question is a column where the table has it, and otherwise a subtraction."""
        name = match[1]
        if name and any(header == name or header.startswith(f"{name}/") for header in self._table.header):
            return f"`{name}`"
        return match[0]

    @property
    def _described(self) -> str:
        return f"the rule '{self.text}' (text needs quotes)"

    def _name(self, node: ast.expr) -> str:
        if not isinstance(node, ast.Name) or node.id == "missing":
            raise self._unreadable()
        return self.names[int(node.id[1:])]

    def _column(self, node: ast.expr) -> int:
        name = self._name(node)
        column = self._table.column(name, self._described)
        describe_column(self._table.name, name, self._table.header[column])
        return column

    def _verdict(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.BoolOp(ast.And(), operands):
                return all_of(*map(self._verdict, operands))
            case ast.BoolOp(ast.Or(), operands):
                return any_of(*map(self._verdict, operands))
            case ast.UnaryOp(ast.Not(), operand):
                return 1 - self._verdict(operand)
            case ast.Call(ast.Name("missing"), [argument], []):
                return 1.0 - is_answered(self._table, self._column(argument), self._missing)
            case ast.Compare(left, ops, rights):  # 15 <= age < 60 is two comparisons
                return all_of(*map(self._compare, [left, *rights], ops, rights))
            case ast.Constant(int() as value):
                return np.full(len(self._table), float(value))
        return read_yes_no(self._table, self._column(node), self._missing)

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> np.ndarray:
        if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple) and right.elts:
            found = any_of(*(self._compare(left, ast.Eq(), each) for each in right.elts))
            return found if isinstance(op, ast.In) else 1 - found
        if isinstance(op, ast.In | ast.NotIn) and isinstance(left, ast.Constant):
            found = has_chosen(self._table, self._name(right), cell_text(left.value), self._described, self._missing)
            return found if isinstance(op, ast.In) else 1 - found
        if type(op) not in _COMPARISONS:
            raise self._unreadable()
        for column, other in ((left, right), (right, left)):
            if isinstance(other, ast.Constant) and isinstance(other.value, str):
                if not isinstance(op, ast.Eq | ast.NotEq):
                    raise self._unreadable()
                found = self._equals(self._column(column), other.value)
                return found if isinstance(op, ast.Eq) else 1 - found
        left_numbers = self._number(left)
        right_numbers = self._number(right)
        holds = _COMPARISONS[type(op)](left_numbers, right_numbers)
        return np.where(np.isnan(left_numbers + right_numbers), np.nan, holds)

    def _equals(self, column: int, value: str) -> np.ndarray:
        """Whether each row has this text, whatever its case, or another word for the same yes or no."""
        cells = read_categories(self._table, column, self._missing)
        wanted = pd.Series([value], dtype="str")
        said = yes_no(pd.concat([cells, wanted]))  # together, since the column settles what a single letter means
        same_meaning = said[:-1] == said[-1]
        same_text = (folded(cells) == folded(wanted)[0]).to_numpy()
        same = same_text | same_meaning
        if is_among_several(self._table, column, cells, value):
            name = self._table.header[column]
            warn(
                f"{self._table.name}: some rows have '{value}' among several answers in column '{name}', and the rule "
                f"'{self.text}' does not count them. To count them, write '{value}' in {name}."
            )
        elif not same.any():
            warn(
                f"{self._table.name}: no row has '{value}' in column '{self._table.header[column]}', as the rule "
                f"'{self.text}' asks. {suggest(value, sorted(cells.dropna().unique()))}"
            )
        return np.where(cells.isna(), np.nan, same)

    def _number(self, node: ast.expr) -> np.ndarray:
        match node:
            case ast.Constant(float() | int() as value):
                return np.full(len(self._table), float(value))
            case ast.UnaryOp(ast.USub(), operand):
                return -self._number(operand)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
        # `age` means years, even where the column that it finds is "Age (months)".
        column = self._column(node)
        in_years = self._name(node).casefold() == "age" and not is_age(self._table, column)
        read = read_ages if in_years else read_numbers
        return read(self._table, column, self._missing)


def verdicts(table: Table, text: str, asked_by: str, missing: Collection[str] = ()) -> np.ndarray:
    """Of a rule, or of a yes/no column whatever characters its name has."""
    if text in table.header or (re.fullmatch(r"[^<>=!&|()`'\"]+", text) and table.named(text) is not None):
        column = table.column(text, asked_by)
        describe_column(table.name, text, table.header[column])
        return read_yes_no(table, column, missing)
    return Rule(text, asked_by).apply(table, missing)


def names_in(rules: Iterable[str | None]) -> list[str]:
    """The columns that rules name, by which to know a table's header. A faulty rule is refused where it is applied."""
    names = []
    for text in filter(None, rules):
        names.append(text)
        with contextlib.suppress(InputError):
            names += Rule(text, "").names
    return names
