"""`capture_recapture`, as Python callers see it."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from geoforest._core.inputs import CrsInput, PathInput, TableInput
from geoforest._core.public import options_from, public
from geoforest.population._capture.job import prepare_capture
from geoforest.population._capture.options import CaptureOptions
from geoforest.population._capture.result import CaptureResult


@public(CaptureOptions)
def capture_recapture(
    table: TableInput,
    *,
    lists: Iterable[str] | str = CaptureOptions.lists,
    interactions: Iterable[str] | str = CaptureOptions.interactions,
    confidence: float = CaptureOptions.confidence,
    search: bool = CaptureOptions.search,
    criterion: Literal["aic", "bic"] = CaptureOptions.criterion,
    bootstrap: int = CaptureOptions.bootstrap,
    by: str | None = None,
    population: float | None = None,
    adult_share: float | None = None,
    adult_share_se: float = CaptureOptions.adult_share_se,
    survey: PathInput | Mapping[str, Any] | None = None,
    seed: int = CaptureOptions.seed,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
    workers: int | None = None,
) -> CaptureResult:
    """Estimate the size of a population from how its lists overlap.

    This fits the twelve closed models and the open one, searches the hierarchical models, and tries each subset of
    the lists.

    Parameters
    ----------
    table
        A file or DataFrame with a yes/no column for each list, and either a `count` column or a row per person.
        `LinkageResult.histories` serves, with a warning if it holds chance matches.
    lists
        The lists' columns. Give them in time order, because Mb, Mbh and the open model depend on it. If not given,
        every yes/no column is a list.
    interactions
        Lists that you know to depend on each other, such as `["baseline:mtat"]` where one team made both. They add
        one model: Mt with all of them. The search tries such models without being asked.
    criterion
        What the search chooses by. BIC prefers simpler models than AIC. Their intervals are narrower, but they are
        more likely to miss a dependence between lists.
    bootstrap
        Draws for an interval that allows for the choice of model, or 0 for none. Use about 1000 for a figure that
        you will report.
    survey
        `SurveyResult.size` or a survey.json. The size is then also given as a share of the adults.

    Returns
    -------
    CaptureResult
        `size` holds the chosen estimate, and `models` and `search` a row for each model.

    Examples
    --------
    With two lists Mt is Petersen's estimate, here 100 x 80 / 20.

    >>> import pandas as pd
    >>> counts = pd.DataFrame({"spring": [1, 0, 1], "autumn": [0, 1, 1], "count": [80, 60, 20]})
    >>> models = capture_recapture(counts).models.set_index("model")
    >>> round(models.loc["Mt", "estimate"])
    400
    """
    options = options_from(CaptureOptions, locals())
    return prepare_capture(options).run(workers)
