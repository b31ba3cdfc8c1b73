"""Smooth terms, settled on the fitted rows: their knots, their `by` variables and their side constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, some
from geoforest.stats._bases import Bases, Built, Recipe, distinct, split_by_margin
from geoforest.stats._columns import is_constant, numbers, refuse_rows
from geoforest.stats._formula import Formula
from geoforest.stats._identifiable import dependencies
from geoforest.stats._multipliers import Multiplier, multiplied, multipliers
from geoforest.stats._smooth_spec import RADIAL, Margin, SmoothSpec
from geoforest.stats._splines import Spline
from geoforest.stats._syntax import Node
from geoforest.stats._thin_plate import polynomials

MOST_SMOOTH_COLUMNS = 1000

Knots = Mapping[str, tuple[float, ...]]
Penalties = dict[tuple[str, str], np.ndarray]
"""The weight of each squared coefficient, by the penalty's owner (a term or an id) and part."""


@dataclass(frozen=True)
class Smooth:
    label: str
    arguments: tuple[Node, ...]
    basis: Spline
    lowest: np.ndarray
    highest: np.ndarray
    multipliers: tuple[Multiplier, ...] = ()

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        columns = self.basis(_points(self.arguments, table))
        for multiplier in self.multipliers:
            columns *= multiplier(table)[:, None]
        return columns


class Settled(NamedTuple):
    """A smooth, with its basis at the fitted rows before any multiplier."""

    spec: SmoothSpec
    term: Smooth
    built: Built

    def columns(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The term's distinct lines, and which of them each row has."""
        values = self.built.values
        rows = self.built.rows
        for multiplier in self.term.multipliers:
            values, rows = multiplied(values, rows, multiplier(table))
        return values, rows

    def penalties(self, select: bool) -> Penalties:
        if self.spec.fixed:
            return {}
        basis = self.term.basis
        owner = self.term.label if self.spec.link is None else f"id {self.spec.link}"
        names = ["wiggly"] if self.spec.kind == "s" else [f"wiggly {n}" for n in range(len(self.spec.margins))]
        parts = dict(zip(names, basis.roughness.T, strict=True))
        if select:
            parts["linear"] = (~basis.wiggly).astype(float)
        return {(owner, name): weights for name, weights in parts.items() if weights.any()}


def _points(arguments: Sequence[Node], table: pd.DataFrame) -> np.ndarray:
    return np.column_stack([numbers(node, table) for node in arguments])


def checked_knots(formula: Formula, knots: Mapping[str, Sequence[float]]) -> Knots:
    takers = [
        (str(arguments[0]), margin)
        for spec in formula.smooths
        for margin, arguments in zip(spec.margins, spec.margin_arguments, strict=True)
        if margin.basis not in RADIAL
    ]
    checked = {}
    for name, given in knots.items():
        variable = name if name in dict(takers) else str(Node("name", name))
        if variable not in dict(takers):
            raise InputError(f"""knots names '{name}', but the formula has no s({name}, bs="cc"), "cr" or "ps".""")
        rising = np.ndim(given) == 1 and np.isfinite(given).all() and (np.diff(given) > 0).all()
        for margin in (margin for taker, margin in takers if taker == variable):
            counts, wanted = {
                "cc": ((2, margin.k), f"the start and the end of its cycle, as in (0.5, 12.5), or all k = {margin.k}"),
                "cr": ((margin.k,), f"k = {margin.k} numbers"),
                "ps": ((2,), "the two ends of its range"),
            }[margin.basis]
            if not rising or len(given) not in counts:
                raise InputError(f"The knots of '{name}' must be {wanted}, in rising order.")
        checked[variable] = tuple(map(float, given))
    return checked


def smooth_terms(
    spec: SmoothSpec, formula: Formula, table: pd.DataFrame, bases: Bases, knots: Knots, notes: list[str]
) -> list[Settled]:
    """One smooth, or one for each level of its `by` factor. None if its variables are constant."""
    points = _points(spec.arguments, table)
    if is_constant(points).all():
        notes.append(f"{spec.label} is left out: it is constant in the rows used.")
        return []
    linked = dict.fromkeys(other.arguments for other in formula.smooths if spec.link and other.link == spec.link)
    pooled = np.vstack([_points(arguments, table) for arguments in linked]) if len(linked) > 1 else None
    if pooled is not None and any(str(node) in knots for arguments in linked for node in arguments):
        raise InputError(f"{spec.label} shares its id with a smooth of another variable, so neither can take knots.")

    spread = split_by_margin(points if pooled is None else pooled, tuple(one.dimensions for one in spec.margins))
    margins = tuple(
        _supported(_with_knots(margin, arguments[0], knots, table), spec, arguments, own, notes)
        for margin, arguments, own in zip(spec.margins, spec.margin_arguments, spread, strict=True)
    )
    width = prod(margin.k for margin in margins)
    if width > MOST_SMOOTH_COLUMNS:
        product = "" if spec.kind == "s" else ", the product of its k"
        raise InputError(
            f"{spec.label} would have {width:,} coefficients{product}; the most is {MOST_SMOOTH_COLUMNS:,}. "
            "Lower k: it needs only to be well above the edf."
        )

    each = [] if spec.by is None else multipliers(spec.by, table)
    if spec.by is not None and not each:
        notes.append(f"{spec.label} is left out: the rows used are all of the first level.")
        return []
    # A smooth that multiplies a number is that number's whole effect, so it need not average zero.
    varies = any(by.levels is None and not is_constant(by(table)) for by in each)
    built = bases._get(Recipe(spec.kind, margins, centred=not varies), points, pooled)
    term = Smooth(spec.label, spec.arguments, built.basis, points.min(axis=0), points.max(axis=0))
    terms = [replace(term, label=spec.label + by.level, multipliers=(by,)) for by in each] or [term]
    return [Settled(spec, one, built) for one in terms]


def _with_knots(margin: Margin, node: Node, knots: Knots, table: pd.DataFrame) -> Margin:
    if margin.basis in RADIAL or str(node) not in knots:
        return margin
    given = knots[str(node)]
    if margin.basis != "cr":  # which goes on in a straight line
        values = numbers(node, table)
        outside = (values < given[0]) | (values > given[-1])
        refuse_rows(table, outside, node, f"is outside its knots {given}", "Widen them.")
    return replace(margin, knots=given)


def _supported(
    margin: Margin, spec: SmoothSpec, arguments: Sequence[Node], points: np.ndarray, notes: list[str]
) -> Margin:
    """The margin with no more knots than its points can support."""
    name = spec.label if spec.kind == "s" else f"{', '.join(map(str, arguments))} in {spec.label}"
    if is_constant(points).all():
        raise InputError(f"{name} is constant in the rows used. Take it out of the term.")
    # The first rows nearly always show that there are enough points, and save sorting all of them.
    found = len(distinct(points[: 4 * margin.k])[0])
    if found < margin.k:
        found = len(distinct(points)[0])
    if margin.basis in RADIAL:
        _check_spread(margin, name, points, found)
    if found >= margin.k or len(margin.knots) > 2 or (margin.basis == "ps" and found > margin.m[1]):
        return margin
    how = "it is linear" if found == 2 and margin.m[:1] != (1,) else f"k is reduced from {margin.k} to {found}"
    loses_cycle = margin.basis == "cc" and found < 4
    notes.append(f"{name} has only {found} distinct values, so {how}{' and it is not cyclic' if loses_cycle else ''}.")
    if loses_cycle or margin.basis == "ps":
        return Margin("tp", 1, found, (2.0,))
    return replace(margin, k=found)


def _check_spread(margin: Margin, name: str, points: np.ndarray, found: int) -> None:
    """The points must determine the polynomials that have no penalty."""
    if margin.dimensions == 1:
        if found < margin.polynomials:
            raise InputError(f"{name} has only {found} distinct values. Lower m.")
        return
    on_a_line = is_constant(points).any() or np.linalg.eigvalsh(np.corrcoef(points.T))[0] < 1e-12
    if on_a_line and margin.dimensions == 2:
        raise InputError(f"The points of {name} lie on one line. Smooth one of its variables instead.")
    if on_a_line or (margin.m[0] > 2 and dependencies(polynomials(points - points.mean(0), int(margin.m[0])))[0].any()):
        raise InputError(f"The points of {name} take too few values in some direction. Use te(), or fewer variables.")


def with_side_constraints(smooths: list[Settled], table: pd.DataFrame, notes: list[str]) -> list[Settled]:
    """Take from each smooth what smooths of fewer of its variables already hold, as the x in `s(x) + s(x, z)`."""
    smooths = list(smooths)
    order = sorted(range(len(smooths)), key=lambda number: len(smooths[number].term.arguments))
    for place, number in enumerate(order):
        smooth = smooths[number]
        earlier = [smooths[other] for other in order[:place] if _overlap(smooths[other].term, smooth.term)]
        if earlier:
            smooths[number] = _constrained(smooth, earlier, table, notes)
    return smooths


def _overlap(one: Smooth, other: Smooth) -> bool:
    return not set(one.arguments).isdisjoint(other.arguments) and one.multipliers == other.multipliers


def _constrained(smooth: Settled, earlier: list[Settled], table: pd.DataFrame, notes: list[str]) -> Settled:
    basis = smooth.term.basis
    columns = [values[rows] for values, rows in (one.columns(table) for one in [*earlier, smooth])]
    repeated, directions = dependencies(np.hstack([np.ones((len(table), 1)), *columns]))
    own = repeated[-basis.width :]
    if not own.any():
        return smooth

    # If a linear column is repeated all by itself, there is one way to drop it. Otherwise mgcv's way is arbitrary.
    involved = np.count_nonzero(directions[-basis.width :, -own.sum() :], axis=0)
    dropped = own & ~basis.wiggly & (smooth.spec.kind == "s")
    dropped[own] &= involved == 1
    if (dropped != own).any():
        overlap = f"{smooth.term.label} repeats part of {some(one.term.label for one in earlier)}"
        if not all(_is_plain(one.spec) for one in [*earlier, smooth]):
            raise InputError(f"{overlap}, so their effects cannot be told apart. {_nesting_advice(smooth.spec)}")
        notes.append(
            f"{overlap}, and only their penalties tell them apart. mgcv would drop columns instead, and its fit would "
            "differ. Lower k, or keep one of them."
        )
    basis = Spline(basis.functions, basis.combinations[:, ~dropped], basis.roughness[~dropped])
    built = Built(basis, smooth.built.values[:, ~dropped], smooth.built.rows)
    return Settled(smooth.spec, replace(smooth.term, basis=basis), built)


def _is_plain(spec: SmoothSpec) -> bool:
    """Released programs may nest such smooths in any way, so they get a warning and not a refusal."""
    margin = spec.margins[0]
    return spec.kind == "s" and spec.by is None and margin.basis in ("tp", "cc") and margin.dimensions <= 2


def _nesting_advice(spec: SmoothSpec) -> str:
    if spec.kind != "te" or len(spec.margins) == 1:
        return "Lower k, or keep one of them."
    return (
        "te() holds the main effects already. Keep it alone, or write a smooth for each main effect and ti() in place "
        "of te(). Either is a slightly different model from this one."
    )
