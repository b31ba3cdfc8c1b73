"""From a formula and a table to the matrices that are fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoforest._errors import InputError, TooLittleDataError, counted, some
from geoforest.stats._bases import Bases, Period
from geoforest.stats._blocks import Blocks
from geoforest.stats._columns import categories
from geoforest.stats._families import Binomial, Family
from geoforest.stats._formula import Formula
from geoforest.stats._groups import Groups, choose_groups
from geoforest.stats._identifiable import dependencies, separated, undetermined
from geoforest.stats._shocks import Shock, distinct_values, shock_term
from geoforest.stats._terms import (
    MOST_DENSE_COLUMNS,
    Linear,
    RandomIntercept,
    Term,
    is_constant,
    linear_terms,
    smooth_term,
)


class Piece(NamedTuple):
    """A term's columns at its distinct points, each row's point, and each column's penalty ('' for none)."""

    term: Term
    values: np.ndarray
    rows: np.ndarray
    penalties: list[str]


@dataclass(frozen=True)
class Layout:
    """How the columns of the terms, side by side, become the fitted dense columns."""

    terms: list[Term]
    groups: Groups
    """The random effects of the most numerous groups, which are not among `terms`."""
    owners: np.ndarray
    """The number of each column's term."""
    centres: np.ndarray
    fitted: np.ndarray
    """The columns that were fitted, in the order of their coefficients."""
    unknown: np.ndarray
    """Directions in which the coefficients can move without changing the fit."""
    names: list[str]
    """Of the parametric columns, which come first."""
    faults: list[str]
    """For each parametric column: empty, or why it has no estimate."""


@dataclass(frozen=True)
class Design:
    layout: Layout
    blocks: Blocks
    penalties: dict[tuple[str, str], np.ndarray]
    """The coefficients whose squares each penalty sums, by term label and part."""
    separated: np.ndarray
    """Rows that are fitted perfectly in the limit. They carry no information and are not in `blocks`."""


def build_design(
    formula: Formula,
    table: pd.DataFrame,
    response: Family,
    select: bool,
    bases: Bases,
    periods: Mapping[str, Period],
    notes: list[str],
) -> Design:
    pieces, groups = _pieces(formula, table, select, bases, periods, notes)
    names = [name for piece in pieces if isinstance(piece.term, Linear) for name in piece.term.names]
    owners = np.repeat(np.arange(len(pieces)), [len(piece.penalties) for piece in pieces])
    parts = np.array([part for piece in pieces for part in piece.penalties])
    free = np.flatnonzero(parts == "")
    unpenalised = np.hstack([piece.values[:, np.array(piece.penalties) == ""][piece.rows] for piece in pieces])
    centres = np.zeros(len(parts))
    if formula.intercept:  # centred, a covariate such as the year is not nearly the intercept
        covariates = unpenalised[:, 1 : len(names)]
        centres[1 : len(names)] = np.where(is_constant(covariates), covariates[0], covariates.mean(axis=0))
        covariates[:] = np.where(is_constant(covariates), 0, covariates - centres[1 : len(names)])

    labels = names + [pieces[owner].term.label for owner in owners[len(names) :]]
    dropped, directions, perfect, faults = _screen(
        unpenalised, [labels[i] for i in free], centres[free], response, notes
    )
    unknown = np.zeros((len(parts), directions.shape[1]))
    unknown[free] = directions
    kept = np.ones(len(parts), bool)
    kept[free[dropped]] = False

    # A term is stored once per cell if every row of a cell has the same point.
    cell = groups.cells(table)
    member = np.zeros(groups.count * len(groups.within), int)
    member[cell] = np.arange(len(cell))
    shared = np.array([_is_shared(piece, member[cell]) for piece in pieces])
    by_row, by_cell = [np.empty((int((~perfect).sum()), 0))], [np.empty((len(member), 0))]
    for number, piece in enumerate(pieces):
        values = (piece.values - centres[owners == number])[:, kept[owners == number]]
        (by_cell if shared[number] else by_row).append(values[piece.rows[member if shared[number] else ~perfect]])
    blocks = Blocks(np.ascontiguousarray(np.hstack(by_row)), np.hstack(by_cell), cell[~perfect], groups.within)
    fitted = np.concatenate([np.flatnonzero(kept & ~shared[owners]), np.flatnonzero(kept & shared[owners])])

    penalties = {
        (piece.term.label, part): np.flatnonzero((owners[fitted] == number) & (parts[fitted] == part))
        for number, piece in enumerate(pieces)
        for part in dict.fromkeys(filter(None, piece.penalties))
    }
    for term in groups.terms:
        penalties[term.label, "random"] = blocks.dense + groups.coefficients_of(term.label)
    terms = [piece.term for piece in pieces]
    layout = Layout(terms, groups, owners, centres, fitted, unknown, names, faults[: len(names)])
    return Design(layout, blocks, penalties, perfect)


def _is_shared(piece: Piece, representative: np.ndarray) -> bool:
    if isinstance(piece.term, Linear):
        return np.array_equal(piece.values, piece.values[representative])
    return np.array_equal(piece.rows, piece.rows[representative])


def _pieces(
    formula: Formula, table: pd.DataFrame, select: bool, bases: Bases, periods: Mapping[str, Period], notes: list[str]
) -> tuple[list[Piece], Groups]:
    """The dense terms, and the random effects that are eliminated group by group."""
    every_row = np.arange(len(table))
    pieces = [
        Piece(term, term.matrix(table), every_row, [""] * len(term.names)) for term in linear_terms(formula, table)
    ]
    intercepts = []
    for spec in formula.smooths:
        if spec.basis == "re":
            levels = categories(spec.arguments[0], table)[1]
            if len(levels) > 1:
                intercepts.append(RandomIntercept(spec.label, spec.arguments[0], levels))
            else:
                notes.append(f"{spec.label} is left out: the rows used are all of one group.")
        elif made := smooth_term(spec, table, bases, periods.get(spec.label), notes):
            wiggly, width = made[0].basis.wiggly, made[1].shape[1]
            pieces.append(Piece(*made, ["wiggly"] * wiggly + ["linear" if select else ""] * (width - wiggly)))
    intercepts.sort(key=lambda term: term.width)
    random: list[RandomIntercept | Shock] = [*intercepts, *(shock_term(spec, table) for spec in formula.shocks)]
    groups = choose_groups(random)
    random = [term for term in random if term.label not in groups.labels]
    width = sum(len(piece.penalties) for piece in pieces) + sum(term.width for term in random)
    if width > MOST_DENSE_COLUMNS:
        raise InputError(
            f"The model has {width:,} coefficients besides its largest random intercept; the most is "
            f"{MOST_DENSE_COLUMNS:,}. Lower k, or use fewer factors."
        )
    for term in random:
        if isinstance(term, RandomIntercept):
            values, rows = np.eye(term.width), term.codes(table)
        else:
            values, rows = distinct_values(term, table)
        pieces.append(Piece(term, values, rows, ["random"] * term.width))
    if not pieces:
        raise InputError(f"The formula '{formula.text}' needs an intercept, a linear term or a smooth.")
    return pieces, groups


def uncentring(centres: np.ndarray) -> np.ndarray:
    """The matrix that turns coefficients of centred columns into those of the columns as given."""
    matrix = np.eye(len(centres))
    matrix[:1] -= centres
    return matrix


def _screen(
    matrix: np.ndarray, labels: list[str], centres: np.ndarray, response: Family, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """Of the unpenalised columns: those to drop, the undetermined directions, the separated rows, and each's fault."""
    if len(matrix) <= matrix.shape[1]:
        raise TooLittleDataError(
            f"{counted(len(matrix), 'row')} cannot determine {counted(len(labels), 'coefficient')}."
        )
    dropped, directions = dependencies(matrix)
    faults = np.where(dropped, "aliased", "").astype(object)
    for index, direction in zip(np.flatnonzero(dropped), directions.T, strict=True):
        others = [labels[i] for i in np.flatnonzero(direction) if i != index]
        if set(others) <= {"(Intercept)"}:
            notes.append(f"{labels[index]} is aliased: it is constant in the rows used, and has no estimate.")
        else:
            notes.append(
                f"{labels[index]} is aliased: its linear effect cannot be told from that of {some(others)}. "
                "It has no estimate, and theirs include its effect."
            )
    full = response.y == response.trials if isinstance(response, Binomial) else np.zeros(len(matrix), bool)
    kept = np.flatnonzero(~dropped)
    perfect = separated(matrix[:, kept], response.y == 0, full)
    if perfect.any():
        lost, runaway = dependencies(matrix[~perfect][:, kept])
        infinite = kept[undetermined(uncentring(centres[kept]), runaway)]
        message = (
            f"Separation: {counted(perfect.sum(), 'row')} with no cases{' or only cases' if full.any() else ''} can "
            f"be fitted perfectly, so there is no finite estimate of {some(labels[i] for i in infinite)}."
        )
        if (~perfect).sum() <= (~lost).sum():
            raise TooLittleDataError(f"{message} Too few rows remain to fit the rest. Use fewer terms.")
        notes.append(f"{message} The other estimates come from the other rows.")
        faults[infinite] = "separated"
        dropped[kept[lost]] = True
        directions = np.hstack([directions, np.eye(len(labels))[:, kept] @ runaway])
    return dropped, directions, perfect, list(faults)
