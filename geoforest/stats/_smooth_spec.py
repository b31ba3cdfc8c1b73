"""How a formula asks for a smooth or a random effect, with mgcv's options and defaults."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from geoforest._core.errors import InputError
from geoforest.stats._advice import BASIS_ADVICE, OPTION_ADVICE
from geoforest.stats._expressions import Options, check_arithmetic, check_variable
from geoforest.stats._syntax import Node

SMOOTHS = ("s", "te", "ti")
RADIAL = ("tp", "ts", "ds")
MOST_K = 2000
_MOST_VARIABLES = 3
_MOST_ORDER = 4
_BASES = {
    "tp": "thin plate",
    "ts": "thin plate that shrinks",
    "ds": "Duchon",
    "cr": "cubic",
    "cc": "cyclic",
    "ps": "P-spline",
    "re": "random effect",
}
# The default number of wiggly columns, for one, two and three variables.
_WIGGLY_COLUMNS = {"tp": (8, 27, 100), "ts": (8, 27, 100), "ds": (10, 30, 100)}


@dataclass(frozen=True)
class Margin:
    """One spline. `s()` has one, and a tensor product multiplies several."""

    basis: str
    dimensions: int
    k: int
    m: tuple[float, ...]
    knots: tuple[float, ...] = ()
    """The ends or all of the knots, if the user gave them."""

    @property
    def polynomials(self) -> int:
        """How many functions of a radial basis have no roughness."""
        return comb(int(self.m[0]) + self.dimensions - 1, self.dimensions)


@dataclass(frozen=True)
class SmoothSpec:
    kind: str
    """s, te or ti"""
    arguments: tuple[Node, ...]
    margins: tuple[Margin, ...]
    """A random effect has none."""
    by: Node | None = None
    link: str | None = None
    """Smooths with the same `id` have the same smoothing parameters."""
    fixed: bool = False
    """Whether it has no penalty."""

    @property
    def label(self) -> str:
        label = f"{self.kind}({','.join(map(str, self.arguments))})"
        return label if self.by is None else f"{label}:{self.by}"

    @property
    def is_random(self) -> bool:
        return not self.margins

    @property
    def variables(self) -> tuple[Node, ...]:
        return self.arguments if self.by is None else (*self.arguments, self.by)

    @property
    def margin_arguments(self) -> list[tuple[Node, ...]]:
        remaining = iter(self.arguments)
        return [tuple(next(remaining) for _ in range(margin.dimensions)) for margin in self.margins]


def read_smooth(call: Node) -> SmoothSpec:
    arguments = tuple(part for part in call.parts if part.kind != "option")
    options = Options.of(call)
    known = ["k", "bs", "m", "by", "id", "fx", *([] if call.value == "s" else ["d"])]
    for name in sorted(options.given.keys() - set(known)):
        advice = OPTION_ADVICE.get(name, f"{call.value}() takes {', '.join(known)}.")
        raise options.fault(f"the option '{name}' is not supported. {advice}")
    if not 1 <= len(set(arguments)) == len(arguments) <= _MOST_VARIABLES or not all(node.names for node in arguments):
        raise InputError(
            f"'{call}' is not supported: a smooth takes one to three different variables. Give k by name, as in k=10."
        )
    by = check_variable(options.given["by"]) if "by" in options.given else None
    bases = _bases(options)
    if bases == ["re"]:
        return _random_effect(options, arguments, by)
    for argument in arguments:
        check_arithmetic(argument)
    if call.value == "s":
        margins = [_margin(options, bases[0], len(arguments), options.given.get("k"), options.numbers("m"))]
    else:
        margins = _tensor_margins(options, bases, len(arguments))
    link = options.given.get("id")
    if link is not None and link.kind not in ("number", "text"):
        raise options.fault('id must be a number or a text, as in id=1 or id="rain".')
    link_name = None if link is None else str(link).strip('"')
    return SmoothSpec(call.value, arguments, tuple(margins), by, link_name, options.is_true("fx"))


def _bases(options: Options) -> list[str]:
    is_tensor = options.call.value != "s"
    nodes = options.items("bs") or (Node("text", "cr" if is_tensor else "tp"),)
    allowed = [name for name in _BASES if not (is_tensor and name in ("re", "ts"))]
    for node in nodes:
        if node.kind == "text" and node.value in BASIS_ADVICE:
            raise options.fault(f"bs={node} is not supported. {BASIS_ADVICE[node.value]}")
        if node.kind != "text" or node.value not in allowed:
            choices = ", ".join(f'"{name}" ({_BASES[name]})' for name in allowed)
            raise options.fault(f"bs must be one of {choices}.")
    if len(nodes) > 1 and not is_tensor:
        raise options.fault("s() has one basis. te() takes one for each variable.")
    return [node.value for node in nodes]


def _random_effect(options: Options, arguments: tuple[Node, ...], by: Node | None) -> SmoothSpec:
    for name in sorted(options.given.keys() & {"id", "fx", "m"}):
        raise options.fault(f"a random effect takes no {name}. Leave it out.")
    return SmoothSpec("s", tuple(map(check_variable, arguments)), (), by)


def _tensor_margins(options: Options, bases: list[str], variables: int) -> list[Margin]:
    dimensions = options.numbers("d") or (1.0,) * variables
    if sum(dimensions) != variables or not all(size.is_integer() and size > 0 for size in dimensions):
        raise options.fault(f"d must be whole numbers that add up to {variables}, the number of variables.")

    def for_each_margin(name: str, values: Sequence) -> list:
        if len(values) not in (1, len(dimensions)):
            raise options.fault(f"{name} needs one value, or one for each of the {len(dimensions)} margins.")
        return list(values) * (len(dimensions) // len(values))

    m = options.given.get("m")
    orders = m.parts if m is not None and m.is_call("list") else options.items("m")
    margins = []
    for size, basis, k, order in zip(
        map(int, dimensions),
        for_each_margin("bs", bases),
        for_each_margin("k", options.items("k") or [None]),
        for_each_margin("m", orders or [None]),
        strict=True,
    ):
        if size > 1 and basis in ("cr", "ps"):  # as in mgcv, so that the default basis serves for d=c(2, 1)
            basis = "tp"
        is_default = order in (None, Node("name", "NA"))
        own_m = () if is_default else Options(options.call, {"m": order}).numbers("m")
        margins.append(_margin(options, basis, size, k or Node("number", str(5**size)), own_m))
    return margins


def _margin(options: Options, basis: str, dimensions: int, k: Node | None, m: tuple[float, ...]) -> Margin:
    if basis not in RADIAL and dimensions > 1:
        raise options.fault(f'bs="{basis}" takes one variable. te() multiplies such splines, one for each variable.')
    if basis in RADIAL:
        m = _duchon_orders(options, dimensions, m) if basis == "ds" else _thin_plate_order(options, dimensions, m)
        polynomials = Margin(basis, dimensions, 0, m).polynomials
        least = polynomials + 1
        default = polynomials + _WIGGLY_COLUMNS[basis][dimensions - 1]
    elif basis == "ps":
        m = _p_spline_orders(options, m)
        least = int(max(m[0] + 2, m[1] + 1))
        default = 10
    else:
        m = ()  # cubic splines have one order, and mgcv too passes over m
        least = 4 if basis == "cc" else 3
        default = 10
    if k is not None and k.is_call("c") and len(k.parts) > 1:
        raise options.fault("s() has one k. te() takes one for each variable, and is a different model.")
    given = {} if k is None or str(k) == "-1" else {"k": k}  # -1 is mgcv's way to ask for the default
    return Margin(basis, dimensions, Options(options.call, given).whole("k", default, least, MOST_K), m)


def _thin_plate_order(options: Options, dimensions: int, m: tuple[float, ...]) -> tuple[float, ...]:
    least = dimensions // 2 + 1
    m = m or (3.0 if dimensions == 3 else 2.0,)
    if len(m) > 1 or not m[0].is_integer() or not least <= m[0] <= _MOST_ORDER:
        advice = ' For first derivatives of two variables there is bs="ds", m=c(1, 0.5).' if m == (1,) else ""
        raise options.fault(f"m must be one whole number from {least} to {_MOST_ORDER}.{advice}")
    return m


def _duchon_orders(options: Options, dimensions: int, m: tuple[float, ...]) -> tuple[float, ...]:
    m = m or (2.0,)
    order, s = m if len(m) == 2 else (m[0], 0.0)
    half = dimensions / 2
    in_steps = order.is_integer() and (2 * s).is_integer()
    if len(m) > 2 or not (in_steps and 1 <= order <= _MOST_ORDER and abs(s) < half < order + s):
        raise options.fault(
            f"m must be c(m, s), with m a whole number from 1 to {_MOST_ORDER}, s a multiple of 0.5 between "
            f"{-half:g} and {half:g}, and m + s above {half:g}."
        )
    return order, s


def _p_spline_orders(options: Options, m: tuple[float, ...]) -> tuple[float, ...]:
    m = m or (2.0,)
    if len(m) > 2 or not all(order.is_integer() and order <= _MOST_ORDER for order in m) or m[0] < 0 or m[-1] < 1:
        raise options.fault(
            f"m must be c(degree - 1, order of the differences): whole numbers up to {_MOST_ORDER}, the second from 1."
        )
    return m[0], m[-1]


def check_links(smooths: Sequence[SmoothSpec]) -> None:
    """Smooths can share smoothing parameters only if these mean the same in each."""
    firsts: dict[str, SmoothSpec] = {}
    for spec in smooths:
        if spec.link is None:
            continue
        first = firsts.setdefault(spec.link, spec)
        both = f"{first.label} and {spec.label} have the same id"
        if (spec.kind, spec.margins, spec.fixed) != (first.kind, first.margins, first.fixed):
            raise InputError(f"{both}, so they need the same kind, bs, k, m and fx. mgcv uses those of the first.")
        if spec.arguments != first.arguments and spec.kind != "s":
            raise InputError(f"{both}, which for a tensor product needs the same variables.")
