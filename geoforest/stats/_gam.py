"""Fitting a GAM: check the input, build the design, find the optimum and gather the result."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geoforest._blas import one_blas_thread
from geoforest._errors import Faults, InputError, TooLittleDataError, counted, some, suggest, warn
from geoforest.stats._bases import Bases, Period
from geoforest.stats._blocks import Blocks, Inverse
from geoforest.stats._columns import counts, numbers, refuse_rows, take_columns
from geoforest.stats._corrected_df import corrected_df
from geoforest.stats._design import Design, build_design
from geoforest.stats._families import FAMILIES, Family
from geoforest.stats._formula import Formula, parse_formula
from geoforest.stats._gam_fit import GamFit
from geoforest.stats._posterior import Posterior, normal_quantile
from geoforest.stats._reml import Mode, Problem
from geoforest.stats._search import Optimum, first_mode, largest_theta, minimise, typical_variances


def fit_gam(
    formula: str,
    data: pd.DataFrame,
    *,
    family: str = "nb",
    select: bool = True,
    theta: float | None = None,
    confidence: float = 0.95,
    knots: Mapping[str, Sequence[float]] | None = None,
    bases: Bases | None = None,
    start: GamFit | None = None,
) -> GamFit:
    """Fit a generalised additive model by REML, as mgcv's `gam(method="REML")` does.

    Parameters
    ----------
    formula
        As for mgcv: linear terms, factors, `a:b`, `a*b`, `- 1`, `log(x)`, `I(x^2)`, `s(x, k=10)`, `s(x, y, k=30)`,
        `s(group, bs="re")`, `s(month, bs="cc")` and `offset(...)`. Raise k when a term's edf comes close to it.
    data
        Rows with a missing value in a column of the formula are left out, with a warning.
    family
        "nb" (negative binomial) or "poisson" for counts; "binomial" for 0/1 or `cbind(successes, failures)`.
    select
        Penalise the linear part of each smooth too, so that a term can shrink to nothing.
    theta
        Fixes the negative binomial's variance at `mean + mean**2 / theta`. By default it is estimated.
    knots
        Where the cycle of a cyclic smooth starts and ends, as in `{"month": (0.5, 12.5)}`. Without it the least and
        greatest values are one point of the cycle, which would make January equal December.
    bases
        Shares spline bases between models on the same columns.
    start
        An earlier fit of a similar model, to start from.

    Examples
    --------
    >>> table = pd.DataFrame({"cases": [1, 3, 5, 7], "cleared": [0, 0, 1, 1]})
    >>> fit_gam("cases ~ cleared", table, family="poisson").coefficients.irr.round(6).tolist()
    [2.0, 3.0]
    """
    parsed = parse_formula(formula)
    _check_options(family, theta, confidence)
    periods = _periods(parsed, knots or {})
    notes: list[str] = []
    table, used, response, offset = _usable_rows(parsed, data, family, notes)
    with one_blas_thread():
        design = build_design(parsed, table, response, select, Bases() if bases is None else bases, periods, notes)
        rows = ~design.separated
        members = np.zeros((design.blocks.width, len(design.penalties)))
        for number, held in enumerate(design.penalties.values()):
            members[held, number] = 1
        informative = type(response)(response.y[rows], response.trials[rows])
        problem = Problem(design.blocks, informative, offset[rows], members, theta if family == "nb" else np.inf)
        typical = typical_variances(problem)
        try:
            optimum = minimise(_starting_mode(problem, design, typical, used, start))
            fit = _gather(parsed, family, confidence, design, optimum, typical, response, offset, used, data, notes)
        except np.linalg.LinAlgError:
            raise TooLittleDataError(
                "The data cannot determine this model: its terms are all but collinear, or fit some rows perfectly. "
                "Use fewer terms, and look for extreme values."
            ) from None
    for note in notes:
        warn(note)
    return fit


def _check_options(family: str, theta: float | None, confidence: float) -> None:
    if family not in FAMILIES:
        raise InputError(f"There is no family '{family}'. {suggest(str(family), FAMILIES)}")
    if theta is not None and family != "nb":
        raise InputError(f"theta belongs to the family 'nb', not '{family}'. Leave it out.")
    if theta is not None and not (isinstance(theta, int | float | np.number) and 0 < theta < np.inf):
        raise InputError(f"theta must be a positive number, not {theta!r}. Leave it out to have it estimated.")
    normal_quantile(confidence)


def _periods(formula: Formula, knots: Mapping[str, Sequence[float]]) -> dict[str, Period]:
    cyclic = [smooth.label for smooth in formula.smooths if smooth.basis == "cc"]
    for name, ends in knots.items():
        if f"s({name})" not in cyclic:
            raise InputError(f"""knots names '{name}', but the formula has no s({name}, bs="cc").""")
        if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError(f"The knots of '{name}' must be the start and the end of its cycle, as in (0.5, 12.5).")
    return {f"s({name})": (float(ends[0]), float(ends[1])) for name, ends in knots.items()}


def _usable_rows(
    formula: Formula, data: pd.DataFrame, family: str, notes: list[str]
) -> tuple[pd.DataFrame, np.ndarray, Family, np.ndarray]:
    """The rows to fit, which of the input's they are, their response and their offset."""
    table = take_columns(data, formula.variables)
    missing = table.isna()
    used = ~missing.to_numpy().any(axis=1)
    if not used.all():
        where = some(f"{name} ({count:,})" for name, count in missing.sum().items() if count)
        notes.append(f"{counted((~used).sum(), 'row')} of {len(used):,} left out for missing values in {where}.")
        table = table[used]
    if not used.any():
        raise TooLittleDataError(" ".join(["There are no rows to fit.", *notes]))
    if len(formula.response) == 2 and family != "binomial":
        raise InputError("cbind(successes, failures) needs the family 'binomial'.")

    faults = Faults()
    outcomes = [faults.attempt(counts, node, table) for node in formula.response]
    offsets = [faults.attempt(numbers, node, table) for node in formula.offsets]
    faults.stop_if_any()
    for node, values in zip(formula.offsets, offsets, strict=True):
        remedy = "An offset is on the scale of the link, as in offset(log(population))."
        refuse_rows(table, np.abs(values) > 700, node, "is too large for an offset", remedy)
    y, offset = outcomes[0], sum(offsets, np.zeros(len(table)))
    trials = y + outcomes[1] if len(outcomes) == 2 else np.ones(len(y))
    if family == "binomial":
        refuse_rows(table, y > trials, formula.response[0], "is not 0 or 1", "Write cbind(successes, failures).")
    if not y.any() or (family == "binomial" and (y == trials).all()):
        raise TooLittleDataError(
            f"{formula.response[0]} has {'only' if y.any() else 'no'} cases in the {counted(len(y), 'row')} used, "
            "so nothing has a finite estimate (separation)."
        )
    if not (tried := trials > 0).all():
        notes.append(f"{counted((~tried).sum(), 'row')} left out for having no trials.")
        used[used] = tried
    return table[tried], used, FAMILIES[family](y[tried], trials[tried]), offset[tried]


def _starting_mode(
    problem: Problem, design: Design, typical: np.ndarray, used: np.ndarray, start: GamFit | None
) -> Mode:
    variances, theta, means = typical, 1.0, [problem.family.rough_mean()]
    if start is not None and start.converged:
        # Variances are passed on relative to their typical size, which makes them free of the covariates' units.
        variances = typical + [max(start._variances.get(key, 0.0), -25.0) for key in design.penalties]
        theta = min(start.theta or theta, largest_theta(problem.family.y))
        if len(start.fitted) == len(used):
            earlier = start.fitted.to_numpy()[used][~design.separated]
            means.append(np.where(earlier > 0, earlier, means[0]))
    return first_mode(problem, np.append(variances, [-np.log(theta)] if problem.theta is None else []), *means)


def _null_deviance(response: Family, offset: np.ndarray, theta: float) -> float:
    """The deviance with only an intercept and the offset."""
    blocks = Blocks(np.empty((len(offset), 0)), np.ones((1, 1)), np.zeros(len(offset), int), np.ones((1, 1)))
    mode = first_mode(Problem(blocks, response, offset, np.empty((2, 0)), theta), np.empty(0), response.rough_mean())
    return float(response.deviances(response.mean(mode.eta), theta).sum())


def _gather(
    formula: Formula,
    family: str,
    confidence: float,
    design: Design,
    optimum: Optimum,
    typical: np.ndarray,
    response: Family,
    offset: np.ndarray,
    used: np.ndarray,
    data: pd.DataFrame,
    notes: list[str],
) -> GamFit:
    mode = optimum.slopes.mode
    problem, theta = mode.problem, mode.theta
    # The criterion uses the observed information; standard errors and edf use the expected, as mgcv's do.
    weight = problem.family.expected_weight(mode.eta, theta)
    inverse = Inverse.of(problem.blocks, weight, mode.precisions)
    edf = np.maximum(1 - mode.precisions * inverse.variances(), 0)
    posterior = Posterior(formula, design.layout, mode.beta, inverse)
    log_variances = dict(zip(design.penalties, mode.parameters, strict=False))

    loglik = problem.family.kernel(mode.eta, theta) + problem.family.constant(theta)
    df = corrected_df(optimum, inverse, weight, np.argsort(design.layout.fitted)) + (problem.theta is None)
    mean = (response.y > 0).astype(float)  # the limit for separated rows
    mean[~design.separated] = response.mean(mode.eta)
    fitted = np.full(len(used), np.nan)
    fitted[used] = mean
    deviance = float(response.deviances(mean, theta).sum())
    null_deviance = _null_deviance(response, offset, theta)

    if problem.theta is None and theta > 0.999 * largest_theta(problem.family.y):
        notes.append(f"theta stopped at its cap of {theta:,.0f}: the counts vary no more than Poisson counts.")
    if optimum.fault:
        advice = "With few cases, use fewer smooths or a lower k."
        notes.insert(0, f"The fit has not converged: {optimum.fault}. Do not rely on its numbers. {advice}")
    return GamFit(
        formula=formula.text,
        family=family,
        confidence=confidence,
        coefficients=posterior.coefficients(confidence),
        smooths=posterior.smooths(edf, log_variances),
        theta=float(theta) if family == "nb" else None,
        edf_total=float(edf.sum()),
        loglik=loglik,
        aic=2 * (df - loglik),
        reml=mode.criterion,
        deviance=deviance,
        deviance_explained=1 - deviance / null_deviance if null_deviance > 1e-9 else np.nan,
        converged=not optimum.fault,
        iterations=optimum.iterations,
        note=" ".join(notes),
        n_used=int(used.sum()),
        n_dropped=int((~used).sum()),
        fitted=pd.Series(fitted, index=data.index, name="fitted"),
        _posterior=posterior,
        _response=type(response)(response.y, response.trials),
        _variances={key: float(log_variances[key] - size) for key, size in zip(design.penalties, typical, strict=True)},
        _data=data.copy(deep=False),
    )
