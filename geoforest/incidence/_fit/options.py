"""The options of `geoforest incidence fit`. They import nothing heavy, so that `--help` answers at once."""

from collections.abc import Iterable
from dataclasses import MISSING, dataclass
from typing import Literal

from geoforest._core.inputs import TableInput
from geoforest._core.options import Confidence, Positive, ReadingOptions, Source, option, source
from geoforest.incidence._shared.options import MISSING_HELP


@dataclass(frozen=True, kw_only=True)
class FitOptions(ReadingOptions):
    table: Source[TableInput] = source("table", "A table with the formula's columns.", "panel.csv", required=True)
    formula: str = option(
        MISSING,
        "The model, written as for mgcv.",
        metavar="TEXT",
        example="cases ~ loss + s(t) + s(lon, lat) + s(village, bs='re') + offset(log(pop_seek))",
    )
    family: Literal["nb", "poisson", "binomial"] = option("nb", "nb is the negative binomial.")
    select: bool = option(True, "Let each smooth shrink to nothing.")
    theta: Positive | None = option(None, "Fix the negative binomial's theta; estimated if not given.", example=1.5)
    knots: dict[str, tuple[float, ...]] | None = option(
        None,
        "Where each cyclic smooth starts and ends, or the knots of a cr or ps smooth.",
        example={"month": [0.5, 12.5]},
        metavar="COLUMN=A|B",
    )
    group: str | None = option(
        None,
        "Residual autocorrelation is within this column; the random intercept's if not given.",
        example="village",
        metavar="COLUMN",
    )
    time: str | None = option(
        None, "And along this column of whole steps; t if not given.", example="t", metavar="COLUMN"
    )
    predict: Source[TableInput | None] = source("table", "Further rows to predict the mean for.", "scenario.csv")
    missing: tuple[str, ...] = option((), MISSING_HELP, example=["99", "-1"])
    confidence: Confidence = option(0.95, "Level of the intervals.")
    weights: str | None = option(
        None, "Prior weights: a row of weight 2 counts as two such rows.", example="weight", metavar="COLUMN"
    )

    def conflicts(self) -> Iterable[str]:
        if self.columns:
            yield "--columns has no use here: the formula names the columns."
