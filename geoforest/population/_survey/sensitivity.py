"""The share of forest-goers under other assumptions (the dissertation's 2.6.5), and of their subgroups (2.6.10)."""

from collections.abc import Iterator

import numpy as np

from geoforest._core.errors import InputError
from geoforest.io.tables.rules import all_of, any_of
from geoforest.population._shared.estimates import ROUNDING, Estimate, product
from geoforest.population._survey.inputs import Survey


def sensitivity_shares(survey: Survey, surveys: list[Survey]) -> Iterator[tuple[str, float, Estimate]]:
    """Each analysis's name, the share that it assumes among the absent (or NaN), and the share of forest-goers.

    The analyses build on each other: absent households are added to the share that allows for the criteria.
    """
    options = survey.options
    share = survey.share(survey.goer)
    yield "primary", np.nan, share
    if any(each.options.incomplete for each in surveys):
        if options.incomplete:
            share = _with_all_criteria(survey, surveys)
        yield "criteria", np.nan, share
    if options.absent is not None:
        for assumed in options.absent_shares:
            yield "absent", assumed, _with_absent(share, options.absent, assumed)


def _with_absent(share: Estimate, absent: float, assumed: float) -> Estimate:
    """Mix the share that was measured with that `assumed` among the `absent` part of the households."""
    present = 1 - absent
    from_absent = absent * assumed
    return Estimate(
        estimate=present * share.estimate + from_absent,
        se=present * share.se,
        ci_low=present * share.ci_low + from_absent,
        ci_high=present * share.ci_high + from_absent,
    )


def _with_all_criteria(survey: Survey, surveys: list[Survey]) -> Estimate:
    """Scale the shared criterion up by the share of forest-goers that it finds in the surveys that ask them all."""
    shares_found = []
    n_goers = []
    for other in surveys:
        if other.shared is None or other.options.incomplete:
            continue
        goers = other.adults & (other.goer == 1) & ~np.isnan(other.shared)
        if goers.any():
            shares_found.append(other.share(other.shared, among=goers))
            n_goers.append(goers.sum())
    if not any(each.estimate for each in shares_found):
        raise InputError(
            f"Survey '{survey.name}' is incomplete, and no complete survey shows how many its criterion misses. Give "
            "--shared for the others too."
        )
    weights = np.divide(n_goers, sum(n_goers))
    shares, ses, lows, highs = np.transpose(shares_found)
    found = weights @ shares
    # The surveys are independent, so their errors add in squares, and so do the distances to their limits.
    se, down, up = np.linalg.norm(weights * np.array([ses, shares - lows, highs - shares]), axis=1)
    factor = Estimate(
        estimate=1 / found,
        se=se / found**2,
        ci_low=1 / (found + up),
        ci_high=1 / max(found - down, ROUNDING),
    )
    assert survey.shared is not None
    scaled = product(survey.share(survey.shared), factor)
    return Estimate(min(scaled.estimate, 1), scaled.se, min(scaled.ci_low, 1), min(scaled.ci_high, 1))


def subgroup_shares(survey: Survey) -> Iterator[tuple[str, str, Estimate]]:
    """Each subgroup's name, the kind of bound, and the share of adults who are forest-goers of that subgroup."""
    for name, verdict in survey.subgroups.items():
        if survey.unsplit is None:
            bounds = {"single": verdict}
        else:
            bounds = {"conservative": verdict, "liberal": any_of(verdict, survey.unsplit)}
        for bound, is_member in bounds.items():
            yield name, bound, survey.share(all_of(is_member, survey.goer))
