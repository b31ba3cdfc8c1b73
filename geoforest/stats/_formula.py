"""What a formula asks for. Hand-written because patsy and formulaic run their terms as code and know no `s()`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

from geoforest._core.errors import InputError
from geoforest.stats._advice import bar_advice
from geoforest.stats._expressions import CURVES, FACTOR, FUNCTIONS, check_arithmetic, check_linear
from geoforest.stats._shock_spec import ShockSpec, read_shock
from geoforest.stats._smooth_spec import SMOOTHS, SmoothSpec, check_links, read_smooth
from geoforest.stats._syntax import Node, read_tree

_MOST_TERMS = 500

Product = frozenset[Node]
"""The variables that a term multiplies. The intercept multiplies none."""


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
        terms = [*self.linear, *(smooth.variables for smooth in self.smooths)]
        terms += [(*shock.arguments, shock.period) for shock in self.shocks]
        return list(dict.fromkeys(node for term in terms for node in term))

    @property
    def variables(self) -> list[str]:
        """Every column read, the response first."""
        return _names([*self.response, *self.predictors, *self.offsets])

    @property
    def groups(self) -> list[Node]:
        """The variables that have a random intercept of their own. They are groups even if they hold numbers."""
        return [smooth.arguments[0] for smooth in self.smooths if smooth.is_random and len(smooth.arguments) == 1]

    @property
    def factors(self) -> list[str]:
        """Columns used as groups or inside `factor()`."""
        groups = self.groups + [node for shock in self.shocks if not shock.is_field for node in shock.arguments]
        return _names(groups + [node for node in self.predictors if node.is_call(*FACTOR, "interaction")])

    @property
    def numeric(self) -> list[str]:
        """Columns that must hold numbers. Those in neither list are numbers or factors according to their type."""
        smoothed = [node for smooth in self.smooths if not smooth.is_random for node in smooth.arguments]
        smoothed += [node for shock in self.shocks if shock.is_field for node in shock.arguments]
        smoothed += [shock.period for shock in self.shocks]
        computed = [node for node in self.predictors if node.is_call(*FUNCTIONS, *CURVES, "scale")]
        computed = [node for node in computed if not node.is_call("as.numeric")]  # which takes yes and no too
        return _names([*self.response, *smoothed, *computed, *self.offsets])


def _names(nodes: list[Node]) -> list[str]:
    return list(dict.fromkeys(name for node in nodes for name in node.names))


def parse_formula(text: str, columns: Collection[object] = ()) -> Formula:
    """`pi` is the number, unless it is among the table's `columns`.

    >>> formula = parse_formula('cases ~ loss + s(lon, lat) + s(village, bs="re") + offset(log(people))')
    >>> formula.variables, formula.factors
    (['cases', 'loss', 'lon', 'lat', 'village', 'people'], ['village'])
    """
    return formula_of(text, formula_tree(text, columns))


def formula_tree(text: str, columns: Collection[object]) -> Node:
    if not isinstance(text, str) or "~" not in text or text.lstrip().startswith("~"):
        raise InputError(f"The formula {text!r} needs a response, '~' and terms, as in 'cases ~ loss + s(rain)'.")
    tree = read_tree(text)
    if (tree.kind, tree.value) != ("operator", "~"):
        raise InputError(f"The formula '{text}' needs its '~' outside any brackets.")
    return tree if "pi" in columns else _with_pi(tree)


def _with_pi(node: Node) -> Node:
    if node == Node("name", "pi"):
        return Node("pi", "pi")
    return replace(node, parts=tuple(map(_with_pi, node.parts)))


def formula_of(text: str, tree: Node) -> Formula:
    left, right = tree.parts
    response = left.parts if left.is_call("cbind") and len(left.parts) == 2 else (left,)
    for node in response:
        check_arithmetic(node)

    terms = _expand(right, [frozenset()])
    order = list(dict.fromkeys(_leaves(right)))
    linear = []
    smooths = []
    offsets = []
    shocks = []
    for term in sorted(filter(None, terms), key=len):
        nodes = tuple(sorted(term, key=order.index))
        if not any(node.is_call(*SMOOTHS, "offset", "shock") for node in nodes):
            linear.append(tuple(map(check_linear, nodes)))
        elif len(nodes) > 1:
            raise InputError(
                f"'{':'.join(map(str, nodes))}' is not supported: smooths, shock() and offset() cannot interact. "
                "For a curve in each group, write group + s(x, by=group)."
            )
        elif nodes[0].is_call(*SMOOTHS):
            smooths.append(read_smooth(nodes[0]))
        elif nodes[0].is_call("shock"):
            shocks.append(read_shock(nodes[0]))
        elif len(nodes[0].parts) == 1:
            offsets.append(check_arithmetic(nodes[0].parts[0]))
        else:
            raise InputError(f"'{nodes[0]}' takes one expression. Several offset() terms add up.")
    labels = [smooth.label for smooth in smooths] + [shock.label for shock in shocks]
    twice = [label for label in labels if labels.count(label) > 1]
    if twice:
        raise InputError(f"The formula has {twice[0]} twice. Keep one, or copy the column under another name.")
    check_links(smooths)
    formula = Formula(
        text=text.strip(),
        response=response,
        intercept=frozenset() in terms,
        linear=tuple(linear),
        smooths=tuple(smooths),
        offsets=tuple(offsets),
        shocks=tuple(shocks),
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
        first, second = node.parts
        with_first = _expand(first, terms, remove)
        return _expand(second, with_first, remove=not remove if node.value == "-" else remove)
    if node.kind == "sign":
        return _expand(node.parts[0], terms, remove=not remove if node.value == "-" else remove)
    new: list[Product]
    if node.kind == "number" and float(node.value) in (0, 1):
        new = [frozenset()]  # the intercept
        if float(node.value) == 0:  # + 0 means - 1
            remove = not remove
    elif node.kind == "brackets":
        new = _expand(node.parts[0], [])
    elif node.kind == "operator" and node.value in "*:":
        left, right = (_expand(part, []) for part in node.parts)
        new = (left + right if node.value == "*" else []) + [a | b for a, b in product(left, right)]
    elif node.kind in ("name", "call"):
        new = [frozenset([node])]
    elif node.kind == "operator" and node.value == "^":
        new = _crossed(node)
    else:
        raise _unsupported(node)
    _check_count(len(terms) + len(new))
    return [term for term in terms if term not in new] if remove else list(dict.fromkeys(terms + new))


def _crossed(node: Node) -> list[Product]:
    """`(a + b + c)^2`: the terms, and their interactions up to that order."""
    terms = _expand(node.parts[0], []) if node.parts[0].kind == "brackets" else []
    power = node.parts[1]
    # R reads x^2 as plain x, which nobody means.
    if len(terms) < 2 or power.kind != "number" or not float(power.value).is_integer() or float(power.value) < 1:
        raise InputError(f"'{node}' is not supported as a term. For arithmetic write I({node}).")
    crossed = terms
    for _ in range(min(int(float(power.value)), len(terms)) - 1):
        crossed = list(dict.fromkeys(a | b for a, b in product(crossed, terms)))
        _check_count(len(crossed))
    return crossed


def _check_count(terms: int) -> None:
    if terms > _MOST_TERMS:
        raise InputError(f"The formula expands to more than {_MOST_TERMS} terms. Use fewer interactions.")


def _unsupported(node: Node) -> InputError:
    advice = f"For arithmetic write I({node})."
    if node.kind == "operator" and node.value in ("|", "||"):
        effects = [tuple(sorted(term, key=str)) for term in _expand(node.parts[0], [frozenset()])]
        advice = bar_advice(node, effects)
    elif node.kind == "operator" and node.value == "/" and all(part.kind != "number" for part in node.parts):
        outer, inner = node.parts
        if outer.kind in ("name", "call"):
            advice = f"In R it means {outer} + {outer}:{inner}; write that for the same model. {advice}"
    return InputError(f"'{node}' is not supported as a term. {advice}")
