"""The scan's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from geoforest._errors import counted, some, warn
from geoforest._result import Drawings, Result
from geoforest.incidence._panel import EVERYWHERE
from geoforest.incidence._scan_models import Fitted
from geoforest.io._write import write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUESTION = ["region", "outcome", "analysis", "metric", "radius_km", "lag_years", "min_cover"]
_RATIOS = ["irr", "ci_low", "ci_high", "p_value", "ci_low_adjusted", "ci_high_adjusted", "p_adjusted", "models_scanned"]
_FIT = ["aic", "theta", "edf_total", "rows", "converged", "status", "note", "formula"]


def clearest(rate_ratios: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each region's loss model that is farthest from 1 in standard errors, for its first outcome and threshold."""
    sound = rate_ratios[(rate_ratios["analysis"] == "loss") & (rate_ratios["status"] == "ok")]
    for region, rows in sound.groupby("region"):
        rows = rows[(rows["outcome"] == rows["outcome"].iloc[0]) & (rows["min_cover"] == rows["min_cover"].min())]
        yield region, rows.loc[(rows["estimate"] / rows["se"]).abs().idxmax()]


@dataclass(frozen=True, repr=False, eq=False)
class ScanResult(Result):
    """Rate ratios for forest loss and cover."""

    rate_ratios: pd.DataFrame
    """Per 0.1 point of loss, or per point of cover. Look at `status`, and prefer the adjusted intervals."""
    climate: pd.DataFrame
    nonlinear: pd.DataFrame
    partial_effects: pd.DataFrame
    """Of each region's model at the largest radius and shortest lag, as is `autocorrelation`."""
    autocorrelation: pd.DataFrame
    panel: pd.DataFrame
    confidence: float

    def summary(self) -> str:
        table = self.rate_ratios
        sound, level = table[(table["analysis"] == "loss") & (table["status"] == "ok")], self.confidence * 100
        clear = (sound["p_adjusted"] < 1 - self.confidence).sum()
        lines = [
            f"{counted(len(sound), 'rate ratio')} for forest loss; {clear:,} {'differs' if clear == 1 else 'differ'} "
            "from 1 "
            f"after allowing for the {counted(len(table), 'model')} scanned."
        ]
        for region, row in clearest(table):
            lines.append(
                f"Clearest{'' if region == EVERYWHERE else f' in {region}'}: each 0.1 point of loss within "
                f"{row['radius_km']:g} km over the previous {counted(row['lag_years'], 'year')} goes with "
                f"{row['irr']:.3f} times the incidence ({level:g}% interval {row['ci_low']:.3f} to "
                f"{row['ci_high']:.3f}; "
                f"{row['ci_low_adjusted']:.3f} to {row['ci_high_adjusted']:.3f} allowing for the scan)."
            )
        return "\n".join(lines)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The forest plot of the first region. `figures` names the others."""
        return self.figure(self.figures[0], ax)

    def _drawings(self) -> Drawings:
        from geoforest.plots._effects import plot_autocorrelation, plot_curves, plot_effect_strip
        from geoforest.plots._incidence import plot_incidence, plot_rate_ratios

        drawings: Drawings = {}
        for region, rows in self.rate_ratios.groupby("region"):
            loss = rows[rows["analysis"] == "loss"]
            first = loss[loss["outcome"] == loss["outcome"].iloc[0]]
            plots = {
                "rate_ratios": (loss[loss["min_cover"] == loss["min_cover"].min()], "outcome"),
                "thresholds": (first[: len(first) * (first["min_cover"].nunique() > 1)], "min_cover"),
                "cover": (rows[rows["analysis"] == "cover"], "outcome"),
            }
            drawings |= {
                f"{name}_{region}": partial(plot_rate_ratios, *shown) for name, shown in plots.items() if len(shown[0])
            }
        drawings["incidence"] = partial(plot_incidence, self.panel)
        for (region, radius), rows in self.nonlinear.groupby(["region", "radius_km"]) if len(self.nonlinear) else ():
            drawings[f"nonlinear_{radius:g}km_{region}"] = partial(plot_curves, rows)
        for region, rows in self.partial_effects.groupby("region") if len(self.partial_effects) else ():
            drawings[f"effects_{region}"] = partial(plot_effect_strip, rows)
            own = self.autocorrelation[self.autocorrelation["region"] == region]
            drawings[f"autocorrelation_{region}"] = partial(plot_autocorrelation, own)
        return drawings

    def _write(self, folder: Path) -> None:
        for name in ("rate_ratios", "climate", "nonlinear", "partial_effects", "autocorrelation", "panel"):
            if len(table := getattr(self, name)):
                write_csv(table, folder / f"{name}.csv")
        self._write_figures(folder)


def _labels(fitted: Fitted) -> dict[str, Any]:
    model = fitted.model
    exposure = model.exposure._asdict() if model.exposure else {}
    return {"region": model.region, "outcome": model.outcome, "analysis": model.analysis, **exposure}


def climate_table(fitted: list[Fitted]) -> pd.DataFrame:
    """Table 1.7. A fit that failed is never chosen."""
    rows = [
        _labels(each) | {"variable": each.model.subject.partition("_")[0], "variant": each.model.subject} | each.row
        for each in fitted
    ]
    table = pd.DataFrame(
        rows, columns=["region", "outcome", "variable", "variant", "aic", "rows", "converged", "status", "note"]
    )
    best = (
        table[table["status"] == "ok"]
        .sort_values("aic", kind="stable")
        .drop_duplicates(["region", "outcome", "variable"])
    )
    table.insert(5, "chosen", table.index.isin(best.index))
    return table


def rate_ratio_table(fitted: list[Fitted], confidence: float) -> pd.DataFrame:
    """Bonferroni's adjustment, over every row: it holds however the models depend on each other."""
    rows = [_labels(each) | each.row | {"formula": each.model.formula} for each in fitted]
    table = pd.DataFrame(rows, columns=[*_QUESTION, *_RATIOS, "estimate", "se", *_FIT])
    estimate, se, scanned = table["estimate"].astype(float), table["se"].astype(float), len(table)
    table = table.assign(irr=np.exp(estimate), p_value=2 * ndtr(-np.abs(estimate / se)), models_scanned=scanned)
    for suffix, tests in (("", 1), ("_adjusted", scanned)):
        reach = -ndtri((1 - confidence) / 2 / tests) * se
        with np.errstate(over="ignore"):
            table[f"ci_low{suffix}"], table[f"ci_high{suffix}"] = np.exp(estimate - reach), np.exp(estimate + reach)
    return table.assign(p_adjusted=(scanned * table["p_value"]).clip(upper=1), rows=table["rows"].astype("Int64"))


def _stacked(fitted: list[Fitted], part: str) -> pd.DataFrame:
    frames = [
        pd.concat([pd.DataFrame(_labels(each), frame.index), frame], axis=1).assign(
            aic=each.row["aic"], converged=each.row["converged"]
        )
        for each in fitted
        if (frame := getattr(each, part)) is not None
    ]
    return pd.concat(frames, ignore_index=True).drop(columns=["analysis", "metric"]) if frames else pd.DataFrame()


def gather(panel: pd.DataFrame, climate: pd.DataFrame, fitted: list[Fitted], confidence: float) -> ScanResult:
    linear = [each for each in fitted if each.model.analysis != "nonlinear"]
    statuses = pd.Series([*climate["status"], *(each.row["status"] for each in fitted)])
    notes = pd.Series([*climate["note"], *(each.row["note"] for each in fitted)])
    for status in sorted(set(statuses) - {"ok"}):
        own = statuses == status
        warn(
            f"{own.sum():,} of {counted(len(own), 'model')} have the status '{status}'. {some(notes[own].unique(), 1)}"
        )
    result = ScanResult(
        rate_ratio_table(linear, confidence),
        climate,
        _stacked([each for each in fitted if each.model.analysis == "nonlinear"], "effects"),
        _stacked(linear, "effects"),
        _stacked(linear, "autocorrelation"),
        panel,
        confidence,
    )
    for row in result.autocorrelation.itertuples():
        if row.lag == 1 and row.correlation > max(0.1, row.limit):
            warn(
                f"In region '{row.region}' residuals a month apart correlate at {row.correlation:.2f}, so the "
                "intervals are too narrow."
            )
    return result
