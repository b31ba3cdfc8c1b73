"""What to tell someone whose formula is sound in R but is not supported.

Each text says whether what it offers is the same model or another.
"""

from geoforest.stats._syntax import Node

FUNCTION_ADVICE = {
    "t2": "te() is the nearest, but it is a different model: its penalties are not the same.",
    "lo": "s() is the nearest, but it is a different model: a spline, not a local regression.",
    "pspline": 's(x, bs="ps") is the nearest, but it is a different model: REML chooses its smoothness.',
    "rcs": "ns() is the nearest, but it is a different model: its outer knots are the least and greatest values.",
    "relevel": "factor() gives the same fit, with the first level as the reference. Rename the levels to choose it.",
    "factor": "factor() takes one variable and stands alone, in an interaction or in by=. Its first level "
    "is the reference; to choose another, rename the levels.",
    "as.character": "For the same model, write factor().",
    "cut": "For the same model, put the classes in a column of the table, and use it in factor().",
    "ifelse": "For the same model, put its values in a column of the table.",
    "lag": "Put the earlier values in a column of the table.",
    "weights": "Give prior weights outside the formula: weights=, or --weights COLUMN.",
}

BASIS_ADVICE = {
    "cs": 'bs="cr" with select (the default) can also shrink to nothing, but it is a different model: it has two '
    "penalties in place of one.",
    "fs": 's(x, by=group, id=1) + s(group, bs="re") also gives each group a curve of one smoothness, but it is a '
    "different model: its straight lines are penalised in another way.",
    "sz": "s(x, by=ordered(group)) also gives differences between curves, but it is a different model: they are from "
    "the first group, not from the mean.",
    "gp": 'A thin plate, or bs="ds" with m=c(1, 0.5), is the nearest, but each is a different model.',
    "mrf": 'Nothing here uses neighbours. s(lon, lat) of the centres with s(area, bs="re") is a different model for '
    "the same purpose.",
    "cp": 'bs="cc" is cyclic too, but it is a different model: its knots and penalty are not the same.',
    "bs": 'bs="ps" has B-splines too, but it is a different model: its penalty is on differences.',
    "ad": "The other bases have one smoothness over the whole range, so each is a different model.",
    "sos": "Over a province, s(lon, lat) is close to it, but it is a different model.",
    "so": "s(lon, lat) is a different model: it smooths across boundaries.",
}

OPTION_ADVICE = {
    "sp": "REML always chooses the smoothing, and it cannot be fixed. For no penalty at all, write fx=TRUE.",
    "pc": "Leave it out: the smooth then averages zero. Without select the fitted values are the same, and the "
    "effect differs by a constant.",
    "df": "k limits the degrees of freedom. With fx=TRUE a smooth of one variable has exactly k - 1.",
    "knots": "Give knots outside the formula: knots=, or --knots.",
}


def bar_advice(bar: Node, effects: list[tuple[Node, ...]]) -> str:
    """Advice for lme4's `(effects | group)`, where an intercept is the product of no variables."""
    terms = [
        f"""s({", ".join(map(str, [*group, *effect]))}, bs="re")"""
        for group in _groupings(bar.parts[1])
        for effect in effects
    ]
    written = " + ".join(terms)
    if len(effects) > 1 and bar.value == "|":
        return f"Correlated random effects cannot be fitted. {written} is a different model, with no correlation."
    has_slopes = any(effects)
    return f"For the same model{', if the slopes are of numbers' if has_slopes else ''}, write {written}."


def _groupings(node: Node) -> list[list[Node]]:
    """The variables of each grouping that `a`, `a:b` or `a/b` stands for."""
    if node.kind == "brackets":
        return _groupings(node.parts[0])
    if node.kind != "operator":
        return [[node]]
    outer = _groupings(node.parts[0])
    inner = _groupings(node.parts[1])
    if node.value == "+":
        return outer + inner
    crossed = [[_as_factor(part) for part in outer[-1] + grouping] for grouping in inner]
    return {":": [], "/": outer}.get(node.value, outer + inner) + crossed


def _as_factor(node: Node) -> Node:
    return Node("call", "factor", (node,)) if node.kind == "name" else node
