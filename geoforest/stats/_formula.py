"""What a formula asks for. Hand-written because patsy and formulaic run their terms as code and know no `s()`."""

from dataclasses import dataclass
from itertools import product

from geoforest._errors import InputError
from geoforest.stats._shock_spec import ShockSpec, read_shock
from geoforest.stats._syntax import Node, read_tree

FUNCTIONS = ("log", "log2", "log10", "log1p", "sqrt", "exp", "abs", "sin", "cos", "I")
FACTOR = ("factor", "as.factor")
_MOST_TERMS = 500

Product = frozenset[Node]
"""The variables that a term multiplies. The intercept multiplies none."""


@dataclass(frozen=True)
class SmoothSpec:
    arguments: tuple[Node, ...]
    basis: str
    k: int

    @property
    def label(self) -> str:
        return f"s({','.join(map(str, self.arguments))})"


@dataclass(frozen=True)
class Formula:
    text: str
    response: tuple[Node, ...]
    """One expression, or the successes and the failures."""
    intercept: bool
    linear: tuple[tuple[Node, ...], ...]
    smooths: tuple[SmoothSpec, ...]
    offsets: tuple[Node, ...]
    shocks: tuple[ShockSpec, ...]

    @property
    def predictors(self) -> list[Node]:
        """The expressions to the right of `~`, offsets apart."""
        terms = [*self.linear, *(smooth.arguments for smooth in self.smooths)]
        terms += [(*shock.arguments, shock.period) for shock in self.shocks]
        return list(dict.fromkeys(node for term in terms for node in term))

    @property
    def variables(self) -> list[str]:
        """Every column read, the response first."""
        return _names([*self.response, *self.predictors, *self.offsets])

    @property
    def factors(self) -> list[str]:
        """Columns used as groups or inside `factor()`."""
        groups = [smooth.arguments[0] for smooth in self.smooths if smooth.basis == "re"]
        groups += [node for shock in self.shocks if not shock.is_field for node in shock.arguments]
        return _names(groups + [node for node in self.predictors if node.is_call(*FACTOR)])

    @property
    def numeric(self) -> list[str]:
        """Columns that must hold numbers. Those in neither list are numbers or factors according to their type."""
        smoothed = [node for smooth in self.smooths if smooth.basis != "re" for node in smooth.arguments]
        smoothed += [node for shock in self.shocks if shock.is_field for node in shock.arguments]
        smoothed += [shock.period for shock in self.shocks]
        computed = [node for node in self.predictors if node.is_call(*FUNCTIONS)]
        return _names([*self.response, *smoothed, *computed, *self.offsets])


def _names(nodes: list[Node]) -> list[str]:
    return list(dict.fromkeys(name for node in nodes for name in node.names))


def parse_formula(text: str) -> Formula:
    """
    >>> formula = parse_formula('cases ~ loss + s(lon, lat) + s(village, bs="re") + offset(log(people))')
    >>> formula.variables, formula.factors
    (['cases', 'loss', 'lon', 'lat', 'village', 'people'], ['village'])
    """
    if not isinstance(text, str) or "~" not in text or text.lstrip().startswith("~"):
        raise InputError(f"The formula {text!r} needs a response, '~' and terms, as in 'cases ~ loss + s(rain)'.")
    tree = read_tree(text)
    if (tree.kind, tree.value) != ("operator", "~"):
        raise InputError(f"The formula '{text}' needs its '~' outside any brackets.")
    left, right = tree.parts
    response = left.parts if left.is_call("cbind") and len(left.parts) == 2 else (left,)
    for node in response:
        _check_arithmetic(node)

    terms = _expand(right, [frozenset()])
    order = list(dict.fromkeys(_leaves(right)))
    linear, smooths, offsets, shocks = [], [], [], []
    for term in sorted(filter(None, terms), key=len):
        nodes = tuple(sorted(term, key=order.index))
        if not any(node.is_call("s", "offset", "shock") for node in nodes):
            linear.append(tuple(map(_checked_variable, nodes)))
        elif len(nodes) > 1:
            raise InputError(
                f"'{':'.join(map(str, nodes))}' is not supported: s(), shock() and offset() cannot interact."
            )
        elif nodes[0].is_call("s"):
            smooths.append(_smooth(nodes[0]))
        elif nodes[0].is_call("shock"):
            shocks.append(read_shock(nodes[0]))
        elif len(nodes[0].parts) == 1:
            offsets.append(_check_arithmetic(nodes[0].parts[0]))
        else:
            raise InputError(f"'{nodes[0]}' takes one expression. Several offset() terms add up.")
    labels = [smooth.label for smooth in smooths] + [shock.label for shock in shocks]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"The formula has {twice[0]} twice. Keep one, or copy the column under another name.")
    formula = Formula(
        text.strip(), response, frozenset() in terms, tuple(linear), tuple(smooths), tuple(offsets), tuple(shocks)
    )
    if left in formula.predictors:
        raise InputError(f"'{left}' is on both sides of the formula. Take it off the right.")
    return formula


def _leaves(node: Node) -> list[Node]:
    if node.kind in ("operator", "sign", "brackets"):
        return [leaf for part in node.parts for leaf in _leaves(part)]
    return [node]


def _expand(node: Node, terms: list[Product], remove: bool = False) -> list[Product]:
    """`terms` with those of `node` added or removed."""
    if node.kind == "operator" and node.value in "+-":
        return _expand(node.parts[1], _expand(node.parts[0], terms, remove), remove != (node.value == "-"))
    if node.kind == "sign":
        return _expand(node.parts[0], terms, remove != (node.value == "-"))
    new: list[Product]
    if node.kind == "number" and float(node.value) in (0, 1):
        new, remove = [frozenset()], remove != (float(node.value) == 0)
    elif node.kind == "brackets":
        new = _expand(node.parts[0], [])
    elif node.kind == "operator" and node.value in "*:":
        left, right = (_expand(part, []) for part in node.parts)
        new = (left + right if node.value == "*" else []) + [a | b for a, b in product(left, right)]
    elif node.kind in ("name", "call"):
        new = [frozenset([node])]
    else:
        raise InputError(f"'{node}' is not supported as a term. For arithmetic write I({node}).")
    if len(terms) + len(new) > _MOST_TERMS:
        raise InputError(f"The formula expands to more than {_MOST_TERMS} terms. Use fewer interactions.")
    return [term for term in terms if term not in new] if remove else list(dict.fromkeys(terms + new))


def _checked_variable(node: Node) -> Node:
    _check_arithmetic(node.parts[0] if node.is_call(*FACTOR) and len(node.parts) == 1 else node)
    return node


def _check_arithmetic(node: Node) -> Node:
    if node.kind == "call" and (node.value not in FUNCTIONS or len(node.parts) != 1):
        raise InputError(
            f"'{node}' is not supported here. A formula may hold s(), offset(), factor(x), "
            f"cbind(successes, failures) and these functions of one argument: {', '.join(FUNCTIONS)}."
        )
    if node.kind in ("text", "option") or (node.kind == "operator" and node.value in ":~"):
        raise InputError(f"'{node}' is not supported here. Arithmetic takes columns, numbers and + - * / ^.")
    if node == Node("name", "."):
        raise InputError("'.' is not supported in a formula. Name each column.")
    for part in node.parts:
        _check_arithmetic(part)
    return node


def _smooth(call: Node) -> SmoothSpec:
    arguments = tuple(part for part in call.parts if part.kind != "option")
    options = {part.value: part.parts[0] for part in call.parts if part.kind == "option"}
    if unknown := sorted(options.keys() - {"k", "bs"}):
        raise InputError(f"'{call}': the option '{unknown[0]}' is not supported. s() takes k and bs.")
    basis = options.get("bs", Node("text", "tp"))
    if basis.kind != "text" or basis.value not in ("tp", "cc", "re"):
        raise InputError(f"""'{call}': bs must be "tp" (thin plate), "cc" (cyclic) or "re" (random intercept).""")
    most = 2 if basis.value == "tp" else 1
    if not 1 <= len(set(arguments)) == len(arguments) <= most:
        takes = "one variable, or two different ones" if most == 2 else "one variable"
        raise InputError(f"'{call}' is not supported: this smooth takes {takes}. Give k by name, as in k=10.")
    for argument in arguments:
        (_checked_variable if basis.value == "re" else _check_arithmetic)(argument)
    k = options.get("k", Node("number", "10" if len(arguments) == 1 else "30"))
    least = 4 if basis.value == "cc" else len(arguments) + 2
    if k.kind != "number" or not float(k.value).is_integer() or not least <= float(k.value) <= 2000:
        raise InputError(f"'{call}': k must be a whole number from {least} to 2000.")
    return SmoothSpec(arguments, basis.value, int(float(k.value)))
