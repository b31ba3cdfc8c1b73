"""Population size from household surveys (2.3.4), with its sensitivity analyses (2.6.5) and subgroups (2.6.10)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from geoforest._core.errors import Faults, InputError, counted, some, warn
from geoforest._core.inputs import CrsInput, TableInput
from geoforest._core.public import options_from, public
from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json
from geoforest.io.tables.rules import all_of, any_of
from geoforest.population._shared.design import (
    ROUNDING,
    Estimate,
    degrees_of_freedom,
    design_share,
    logit_interval,
    pool_shares,
    product,
    wald,
)
from geoforest.population._shared.wording import with_interval
from geoforest.population._survey.inputs import Survey, read_surveys
from geoforest.population._survey.nights import read_nights
from geoforest.population._survey.options import SurveyOptions
from geoforest.population._survey.seasons import nights_by_month, turnover

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARE = ["share", "share_se", "share_low", "share_high"]
_FEW_GOERS = 10
# No population has so few children. A survey of adults often holds a few, by a slip in an age.
_ADULTS_ALONE = 0.95
# Surveys of one population differ by less than this in their share of adults.
_ADULT_SHARES_APART = 0.15


@dataclass(frozen=True, repr=False, eq=False)
class SurveyResult(Result):
    """The number of forest-goers at the time of each survey."""

    size: dict[str, Any]
    """The content of survey.json."""
    estimates: pd.DataFrame
    eligibility: pd.DataFrame
    sensitivity: pd.DataFrame
    subgroups: pd.DataFrame
    nights: pd.DataFrame
    turnover: pd.DataFrame

    def summary(self) -> str:
        lines = [f"{self.size['adult_share']:.1%} of {self.size['population']:,.0f} people are adults."]
        if left_out := self.size.get("surveys_of_adults"):
            lines[0] += f" That share leaves out {some(left_out)}, where adults alone were surveyed."
        for row in self.estimates.to_dict("records"):
            found = with_interval(row["estimate"], row["ci_low"], row["ci_high"], self.size["confidence"])
            lines.append(f"{row['survey']}: {row['share']:.1%} of adults are forest-goers, or {found}.")
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each survey's estimate and interval."""
        return self.figure("estimates", ax)

    def _drawings(self) -> Drawings:
        from geoforest.population._shared.figures import plot_nights, plot_sizes, plot_turnover

        label = f"Forest-goers, with {self.size['confidence'] * 100:g}% interval"
        sizes = self.estimates[["estimate", "ci_low", "ci_high"]].to_numpy()
        drawings: Drawings = {"estimates": partial(plot_sizes, self.estimates["survey"], sizes, label)}
        if len(self.nights):
            drawings["nights"] = partial(plot_nights, self.nights, "mean_nights")
            drawings["share_out"] = partial(plot_nights, self.nights, "share_out")
        for season, rows in self.turnover.groupby("season") if len(self.turnover) else ():
            drawings[f"turnover_{season}"] = partial(plot_turnover, rows)
        return drawings

    def _write(self, folder: Path) -> None:
        write_json(self.size, folder / "survey.json")
        for name in ("estimates", "eligibility", "sensitivity", "subgroups", "nights", "turnover"):
            if len(table := getattr(self, name)):
                write_csv(table, folder / f"{name}.csv")
        self._write_figures(folder)


def _share(survey: Survey, verdict: np.ndarray, domain: np.ndarray | None = None) -> Estimate:
    return design_share(survey.design, verdict, survey.adults if domain is None else domain, survey.options.confidence)


def _share_columns(share: Estimate, options: SurveyOptions) -> dict[str, float]:
    if options.intervals == "wald":
        share = wald(share.estimate, share.se, options.confidence)
    return dict(zip(_SHARE, share, strict=True))


def _eligibility(survey: Survey) -> Iterator[dict[str, Any]]:
    """Tables 2.4 to 2.6. Each measure is among those who met the one before."""
    steps = [] if survey.resident is None else [("resident", survey.resident, np.ones(len(survey.adult), bool))]
    steps.append(("adult", survey.adult, survey.residents))
    steps += [(f"criterion {name}", verdict, survey.adults) for name, verdict in survey.criteria.items()]
    for measure, verdict, domain in [*steps, ("forest-goer", survey.goer, survey.adults)]:
        missing = int(np.isnan(verdict[domain]).sum())
        if missing and not measure.startswith("criterion"):
            warn(
                f"Survey '{survey.name}': missing answers leave '{measure}' open for {missing:,} of "
                f"{counted(domain.sum(), 'person', 'people')}, who are left out of that share."
            )
        row = {"survey": survey.name, "measure": measure, "people": domain.sum(), "yes": (verdict[domain] == 1).sum()}
        row |= _share_columns(_share(survey, verdict, domain), survey.options)
        yield row | {"missing": missing, "missing_share": missing / domain.sum()}


def _with_all_criteria(survey: Survey, surveys: list[Survey]) -> Estimate:
    """Scale the shared criterion up by the share of forest-goers that it finds in the surveys that ask them all."""
    caught, goers = [], []
    for other in surveys:
        if other.shared is not None and not other.options.incomplete:
            domain = other.adults & (other.goer == 1) & ~np.isnan(other.shared)
            if domain.any():
                caught.append(_share(other, other.shared, domain))
                goers.append(domain.sum())
    if not any(each.estimate for each in caught):
        raise InputError(
            f"Survey '{survey.name}' is incomplete, and no complete survey shows how many its criterion misses. Give "
            "--shared for the others too."
        )
    assert survey.shared is not None
    weights = np.divide(goers, sum(goers))
    shares, ses, lows, highs = np.transpose(caught)
    ratio = weights @ shares
    # The surveys are independent, so their errors add in squares, and so do the distances to their limits.
    se, down, up = np.linalg.norm(weights * np.array([ses, shares - lows, highs - shares]), axis=1)
    factor = Estimate(1 / ratio, se / ratio**2, 1 / (ratio + up), 1 / max(ratio - down, ROUNDING))
    scaled = product(_share(survey, survey.shared), factor)
    return Estimate(min(scaled.estimate, 1), scaled.se, min(scaled.ci_low, 1), min(scaled.ci_high, 1))


def _sensitivity(survey: Survey, surveys: list[Survey]) -> Iterator[tuple[str, float, Estimate]]:
    """Table 2.11. The absent households are added to the share that allows for the criteria."""
    share, options = _share(survey, survey.goer), survey.options
    yield "primary", np.nan, share
    if any(each.options.incomplete for each in surveys):
        share = _with_all_criteria(survey, surveys) if options.incomplete else share
        yield "criteria", np.nan, share
    if (absent := options.absent) is not None:
        for assumed in options.absent_shares:
            present = (1 - absent) * np.array([share.estimate, share.ci_low, share.ci_high])
            mixed, low, high = present + absent * assumed
            yield "absent", assumed, Estimate(mixed, (1 - absent) * share.se, low, high)


def _subgroups(survey: Survey) -> Iterator[tuple[str, str, Estimate]]:
    for name, verdict in survey.subgroups.items():
        bounds = {"single": verdict}
        if survey.unsplit is not None:
            bounds = {"conservative": verdict, "liberal": any_of(verdict, survey.unsplit)}
        for bound, member in bounds.items():
            yield name, bound, _share(survey, all_of(member, survey.goer))


def _pooled_adults(surveys: list[Survey], shares: list[Estimate], confidence: float) -> tuple[Estimate, list[str]]:
    """The share of adults, and the names of the surveys that it leaves out.

    A survey of adults alone says nothing of their share, and with its tiny variance it would outweigh all the others.
    """
    table = pd.DataFrame(shares, index=[survey.name for survey in surveys])
    table["degrees"] = [degrees_of_freedom(survey.design, survey.residents) for survey in surveys]
    of_adults = table["estimate"] >= _ADULTS_ALONE
    if of_adults.all():
        who = (
            "Nearly everyone" if any((survey.adult[survey.residents] == 0).any() for survey in surveys) else "Everyone"
        )
        warn(f"{who} surveyed is an adult, so --population must count adults alone.")
    used = table if of_adults.all() else table[~of_adults]
    if np.ptp(used["estimate"]) > _ADULT_SHARES_APART:
        each = some(f"{name} {share:.0%}" for name, share in used["estimate"].items())
        warn(
            f"The surveys disagree on the share of adults ({each}), and every size depends on it. If one of them "
            "left out young children, remove all its children, so that it counts as a survey of adults."
        )
    pooled = pool_shares(used["estimate"], used["se"])
    left_out = [name for name in table.index if name not in used.index]
    return logit_interval(pooled.estimate, pooled.se, used["degrees"].sum(), confidence), left_out


def run_survey(options: SurveyOptions) -> SurveyResult:
    faults, nights = Faults(), {}
    surveys = faults.attempt(read_surveys, options)
    if options.nights is not None:
        columns = options.reading("nights")["columns"]
        nights = faults.attempt(
            read_nights, options.nights, options.missing, columns=columns, encoding=options.encoding
        )
    faults.stop_if_any()
    own_adults = [_share(survey, survey.adult, survey.residents) for survey in surveys]
    adults, surveys_of_adults = _pooled_adults(surveys, own_adults, options.confidence)

    def sized(survey: Survey, share: Estimate, **labels: Any) -> dict[str, Any]:
        size = product(share, adults, options.population)
        if options.intervals == "wald":
            size = wald(size.estimate, size.se, options.confidence, options.population)
        return {"survey": survey.name, **labels, **_share_columns(share, options), **size._asdict()}

    estimates, sensitivity, subgroups = [], [], []
    for survey, own in zip(surveys, own_adults, strict=True):
        estimates.append(
            sized(survey, _share(survey, survey.goer)) | {"adult_share": own.estimate, "adult_share_se": own.se}
        )
        for analysis, assumed, share in _sensitivity(survey, surveys):
            sensitivity.append(sized(survey, share, analysis=analysis, assumed_share=assumed))
        subgroups += [sized(survey, share, subgroup=name, bound=bound) for name, bound, share in _subgroups(survey)]
        if (goers := (survey.goer[survey.adults] == 1).sum()) < _FEW_GOERS:
            warn(f"Survey '{survey.name}' has {counted(goers, 'forest-goer')}, too few for its interval to hold.")
    # Surveys at different times count different people, so they have no one size.
    keys = ("share", "share_se", "estimate", "se", "ci_low", "ci_high")
    size = {key: estimates[0][key] if len(surveys) == 1 else None for key in keys}
    size |= {"adult_share": adults.estimate, "adult_share_se": adults.se, "population": options.population}
    size |= {"intervals": options.intervals, "surveys_of_adults": surveys_of_adults}
    return SurveyResult(
        size | {"confidence": options.confidence, "surveys": estimates},
        pd.DataFrame(estimates),
        pd.DataFrame([row for survey in surveys for row in _eligibility(survey)]),
        pd.DataFrame(sensitivity if len(sensitivity) > len(surveys) else []),
        pd.DataFrame(subgroups),
        nights_by_month(nights, options.rainy_months),
        turnover(nights, options.rainy_months),
    )


@public(SurveyOptions)
def survey_estimate(
    table: TableInput | None = None,
    *,
    population: float,
    outcome: str | None = None,
    criteria: Mapping[str, str] | str | None = None,
    age: str = SurveyOptions.age,
    adult_age: float = SurveyOptions.adult_age,
    resident: str | None = None,
    cluster: str | None = None,
    strata: str | None = None,
    weight: str | None = None,
    fpc: str | None = None,
    single_cluster: Literal["adjust", "average", "certainty", "refuse"] = SurveyOptions.single_cluster,
    missing: Iterable[str] | str = SurveyOptions.missing,
    by: str | None = None,
    surveys: Any | None = None,
    shared: str | None = None,
    incomplete: bool = SurveyOptions.incomplete,
    absent: float | None = None,
    absent_shares: Iterable[float] | float = SurveyOptions.absent_shares,
    subgroups: Mapping[str, str] | str | None = None,
    unsplit: str | None = None,
    nights: TableInput | None = None,
    rainy_months: Iterable[int] | int | str = SurveyOptions.rainy_months,
    confidence: float = SurveyOptions.confidence,
    intervals: Literal["logit", "wald"] = SurveyOptions.intervals,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> SurveyResult:
    """Estimate the number of forest-goers from household surveys and a census count.

    Parameters
    ----------
    table
        A row for each member of each sampled household, children included.
    population
        People of all ages in the area.

    Examples
    --------
    >>> people = pd.DataFrame({"home": [1, 1, 2, 2], "age": [30, 5, 40, 8], "nights": [3, 0, 0, 0]})
    >>> survey_estimate(people, outcome="nights > 0", cluster="home", population=1000).size["estimate"]
    250.0
    """
    return run_survey(options_from(SurveyOptions, locals()))
