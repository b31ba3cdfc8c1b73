"""The part of R's syntax that formulas use, read into a tree. Hand-written so that no text is ever run."""

import re
from dataclasses import dataclass, field

from geoforest._core.errors import InputError

# Any character that is no operator may be part of a name: Lao vowels and tones are not letters to `\w`.
_NAME = r"(?:[A-Za-z_.]|[^\x00-\x7f\s])(?:[\w.]|[^\x00-\x7f\s])*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?"""
    rf"""|(?:(?:splines|mgcv|stats|base)::)?(?P<name>{_NAME})|`(?P<quoted>[^`]+)`"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>\*\*|\|\||=(?!=)|[-+*/^:~(),|]))"""
)
_STRENGTH = {"~": 1, "|": 2, "||": 2, "+": 3, "-": 3, "*": 4, "/": 4, ":": 5, "^": 7}
_SIGN_STRENGTH = 6
_TRUTHS = ("TRUE", "FALSE", "T", "F")
_MOST_DEPTH = 50
_MOST_TOKENS = 1500


@dataclass(frozen=True)
class Node:
    """`kind` is name, number, text, truth, pi, call, option (`k=10`), operator, sign or brackets."""

    kind: str
    value: str
    parts: tuple["Node", ...] = ()
    learnt: tuple[float, ...] = field(default=(), compare=False)
    """What a call took from the fitted table, such as the mean and the SD of `scale()`."""

    def __str__(self) -> str:
        """As R prints it, so that terms get R's labels."""
        match self.kind:
            case "name":
                return self.value if re.fullmatch(_NAME, self.value) else f"`{self.value}`"
            case "number":
                return f"{float(self.value):.15g}"
            case "truth" | "pi":
                return self.value
            case "text":
                return f'"{self.value}"'
            case "option":
                return f"{self.value} = {self.parts[0]}"
            case "operator":
                return (self.value if self.value in "/^:" else f" {self.value} ").join(map(str, self.parts))
            case "sign":
                return f"{self.value}{self.parts[0]}"
        return f"{self.value}({', '.join(map(str, self.parts))})"

    def is_call(self, *functions: str) -> bool:
        return self.kind == "call" and self.value in functions

    @property
    def names(self) -> list[str]:
        """The columns it reads, in order."""
        if self.kind == "name":
            return [self.value]
        return list(dict.fromkeys(name for part in self.parts for name in part.names))


def read_tree(text: str) -> Node:
    """
    >>> print(read_tree("y~I(a*b ^2)+`x 1`"))
    y ~ I(a * b^2) + `x 1`
    """
    reader = _Reader(text)
    tree = reader.expression(0, 0)
    reader.expect("")
    return tree


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.tokens: list[tuple[str, str, int]] = []
        self.next = 0
        position = 0
        while position < len(self.text):
            found = _TOKEN.match(self.text, position)
            if found is None:
                raise self.fault(position)
            kind = str(found.lastgroup)
            self.tokens.append((kind, "^" if found[kind] == "**" else found[kind], position))
            position = found.end()
        if len(self.tokens) > _MOST_TOKENS:
            raise InputError("The formula is too long to read. Use fewer terms.")
        self.tokens += [("symbol", "", position)] * 2

    def fault(self, position: int) -> InputError:
        rest = self.text[position:].strip()
        if rest.startswith("%in%"):
            advice = "For the same model as b %in% a, write a:b."
        elif rest.startswith(("<", ">", "==", "!", "&", "%")):
            advice = "Comparisons and remainders are not supported. For the same model, put the result in a column."
        else:
            advice = "Put unusual column names in `backticks`."
        where = f"cannot be read from '{rest[:30]}' on" if rest else "ends too early"
        return InputError(f"The formula '{self.text[:200]}' {where}. {advice}")

    def symbol(self, ahead: int = 0) -> str | None:
        kind, value, _ = self.tokens[self.next + ahead]
        return value if kind == "symbol" else None

    def expect(self, symbol: str) -> None:
        if self.symbol() != symbol:
            raise self.fault(self.tokens[self.next][2])
        self.next += 1

    def expression(self, weakest: int, depth: int) -> Node:
        if depth > _MOST_DEPTH:
            raise InputError("The formula has too many brackets within brackets.")
        left = self.operand(depth + 1)
        while True:
            operator = self.symbol() or ""
            strength = _STRENGTH.get(operator, 0)
            if strength <= weakest:
                return left
            self.next += 1
            # Powers group from the right, so another ^ belongs to the right side.
            right = self.expression(strength - 1 if operator == "^" else strength, depth + 1)
            left = Node("operator", operator, (left, right))

    def operand(self, depth: int) -> Node:
        kind, value, position = self.tokens[self.next]
        self.next += 1
        if kind == "name" and self.symbol() == "(":
            return Node("call", value, self.arguments(depth))
        if kind in ("name", "quoted"):
            return Node("name", value)
        if kind in ("number", "text"):
            return Node(kind, value.strip("'\""))
        if value in ("+", "-"):
            return Node("sign", value, (self.expression(_SIGN_STRENGTH, depth),))
        if value != "(":
            raise self.fault(position)
        inside = self.expression(0, depth)
        self.expect(")")
        return Node("brackets", "", (inside,))

    def arguments(self, depth: int) -> tuple[Node, ...]:
        arguments: list[Node] = []
        while not arguments or self.symbol() == ",":
            self.next += 1
            kind, name, _ = self.tokens[self.next]
            if kind == "name" and self.symbol(1) == "=":
                self.next += 2
                value = self.expression(0, depth)
                if value.kind == "name" and value.value in _TRUTHS and name != "by":
                    value = Node("truth", value.value)
                arguments.append(Node("option", name, (value,)))
            else:
                arguments.append(self.expression(0, depth))
        self.expect(")")
        return tuple(arguments)
