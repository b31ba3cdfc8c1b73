"""Which expressions a formula may hold, and the reading of a call's options."""

from collections.abc import Sequence
from dataclasses import dataclass

from geoforest._core.errors import InputError
from geoforest.stats._advice import FUNCTION_ADVICE
from geoforest.stats._syntax import Node

FUNCTIONS = ("log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "sin", "cos", "I", "as.numeric")
ORDERED = ("ordered", "as.ordered")
FACTOR = ("factor", "as.factor", *ORDERED)
CURVES = ("poly", "ns", "bs")
"""Functions that make several columns of one variable."""
MOST_CURVE_COLUMNS = 100
_MOST_DEGREE = 20

# The options of each function after its variable, in R's order.
_OPTIONS = {
    "scale": ("center", "scale"),
    "poly": ("degree", "raw"),
    "ns": ("df", "knots"),
    "bs": ("df", "knots", "degree"),
}


@dataclass(frozen=True)
class Options:
    """The options of a call, by name."""

    call: Node
    given: dict[str, Node]

    @classmethod
    def of(cls, call: Node, unnamed: Sequence[str] = ()) -> "Options":
        """Arguments after the first that have no name take those in `unnamed`."""
        plain = [part for part in call.parts[1:] if part.kind != "option"]
        pairs = list(zip(unnamed, plain, strict=False))
        pairs += [(part.value, part.parts[0]) for part in call.parts if part.kind == "option"]
        names = [name for name, _ in pairs]
        twice = [name for name in names if names.count(name) > 1]
        if twice:
            raise InputError(f"'{call}' gives {twice[0]} twice. Keep one.")
        return cls(call, dict(pairs))

    def fault(self, message: str) -> InputError:
        return InputError(f"'{self.call}': {message}")

    def items(self, name: str) -> tuple[Node, ...]:
        """The one value of an option, or those in its `c(...)`. None if it is not given."""
        if name not in self.given:
            return ()
        node = self.given[name]
        return node.parts if node.is_call("c") else (node,)

    def numbers(self, name: str) -> tuple[float, ...]:
        return tuple(self.number_in(node, name) for node in self.items(name))

    def number_in(self, node: Node, name: str) -> float:
        if node.kind == "sign":
            size = self.number_in(node.parts[0], name)
            return -size if node.value == "-" else size
        if node.kind != "number" or float(node.value) == float("inf"):
            raise self.fault(f"{name} must be written in numbers, not as {node}.")
        return float(node.value)

    def whole(self, name: str, default: int, least: int, most: int) -> int:
        values = self.numbers(name) or (float(default),)
        if len(values) > 1 or not values[0].is_integer() or not least <= values[0] <= most:
            raise self.fault(f"{name} must be a whole number from {least} to {most}.")
        return int(values[0])

    def is_true(self, name: str, default: bool = False) -> bool:
        if name not in self.given:
            return default
        if self.given[name].kind != "truth":
            raise self.fault(f"{name} must be TRUE or FALSE.")
        return self.given[name].value.startswith("T")


@dataclass(frozen=True)
class CurveSpec:
    """What `poly()`, `ns()` or `bs()` asks for."""

    width: int
    degree: int
    raw: bool = False
    knots: tuple[float, ...] = ()


def function_options(call: Node) -> Options:
    """The options of `scale()`, `poly()`, `ns()` or `bs()`."""
    known = _OPTIONS[call.value]
    options = Options.of(call, known[:1])
    if call.parts[0].kind == "option" or len(options.given) != len(call.parts) - 1 or options.given.keys() - set(known):
        raise options.fault(f"{call.value}() takes one variable and, by name, {' and '.join(known)}.")
    return options


def read_curve(call: Node) -> CurveSpec:
    options = function_options(call)
    if call.value == "poly":
        degree = options.whole("degree", 1, 1, _MOST_DEGREE)
        return CurveSpec(degree, degree, raw=options.is_true("raw"))
    degree = options.whole("degree", 3, 1, _MOST_DEGREE)
    without_knots = 1 if call.value == "ns" else degree
    knots = tuple(sorted(options.numbers("knots")))
    if knots and "df" in options.given:
        raise options.fault("give df or knots, not both.")
    return CurveSpec(
        options.whole("df", without_knots + len(knots), without_knots, MOST_CURVE_COLUMNS), degree, knots=knots
    )


def check_variable(node: Node) -> Node:
    """A number or a factor."""
    if node.is_call("interaction") and len(node.parts) > 1:
        for part in node.parts:
            check_variable(part)
    else:
        check_arithmetic(node.parts[0] if node.is_call(*FACTOR) and len(node.parts) == 1 else node)
    return node


def check_linear(node: Node) -> Node:
    """A variable, or several columns made of one."""
    if not node.is_call(*CURVES):
        return check_variable(node)
    read_curve(node)
    check_arithmetic(node.parts[0])
    return node


def check_arithmetic(node: Node) -> Node:
    if node.is_call("scale"):
        options = function_options(node)
        for name in options.given:
            options.is_true(name)
        check_arithmetic(node.parts[0])
        return node
    if node.kind == "call" and (node.value not in FUNCTIONS or len(node.parts) != 1):
        general = (
            "A formula may hold s(), te(), ti(), shock(), offset(), factor(x), ordered(x), interaction(a, b), poly(), "
            f"ns(), bs(), scale(), cbind(successes, failures) and these functions of one argument: "
            f"{', '.join(FUNCTIONS)}. Anything else can be a column of the table."
        )
        raise InputError(f"'{node}' is not supported here. {FUNCTION_ADVICE.get(node.value, general)}")
    if node.kind in ("text", "option") or (node.kind == "operator" and node.value not in "+-*/^"):
        raise InputError(f"'{node}' is not supported here. Arithmetic takes columns, numbers and + - * / ^.")
    if node == Node("name", "."):
        raise InputError("'.' is not supported in a formula. Name each column.")
    for part in node.parts:
        check_arithmetic(part)
    return node
