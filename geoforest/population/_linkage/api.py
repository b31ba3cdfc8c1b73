"""`link_records`, as Python callers see it."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Literal

from geoforest._core.inputs import CrsInput, TablesInput
from geoforest._core.public import options_from, public
from geoforest.population._linkage.job import run_linkage
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.records import read_records
from geoforest.population._linkage.result import LinkageResult


@public(LinkOptions)
def link_records(
    records: TablesInput,
    *,
    lists: Iterable[str] | str = LinkOptions.lists,
    fields: Iterable[str] | str = LinkOptions.fields,
    age_tolerance: int = LinkOptions.age_tolerance,
    education_tolerance: int = LinkOptions.education_tolerance,
    education_levels: Iterable[str] | str = LinkOptions.education_levels,
    titles: Iterable[str] | str = LinkOptions.titles,
    reference_date: datetime.date | str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    drop_identical: bool = LinkOptions.drop_identical,
    person_id: str | None = None,
    eligible: str | None = None,
    strict: str | None = None,
    census: float | None = None,
    missing: Iterable[str | float] | str | float = LinkOptions.missing,
    confidence: float = LinkOptions.confidence,
    seed: int = LinkOptions.seed,
    correction: Literal["full", "between-villages"] = LinkOptions.correction,
    columns: Mapping[str, str] | str | None = None,
    crs: CrsInput | None = None,
    encoding: str | None = None,
) -> LinkageResult:
    """Match the records of several lists into people, and estimate their population by the rule and corrected.

    The corrected size allows for strangers who agree by chance, at the rate of their own village, and for true matches
    that errors in age hide. `size["checked"]` and `size["not_corrected"]` say what it rests on.

    Parameters
    ----------
    records
        A table, or one for each list, with `list`, `record_id`, `village`, `sex`, `age`, `education`, and `initials` or
        `name`. With a `date`, ages are moved to one day. Records that share a `respondent_id` on a list are repeats.
    fields
        What must agree for two records to be one person. Use only what is written the same way on every list, because
        each error hides a true match. The full correction needs `village`, `age`, and `initials` or `name`.
    age_tolerance
        Years by which one person's ages may differ. A wider tolerance finds more true matches and more chance ones.
        The full correction allows for both.
    education_tolerance
        Levels by which one person's education may differ.
    person_id
        A column of person ids that were made elsewhere. Give it if you trust them: no matching is then done.

    Returns
    -------
    LinkageResult
        `size` holds the estimates, and `people` the person of each record. Report `size["estimate_corrected"]`.

    Examples
    --------
    Records a and c differ by one year of age, so they are taken for one person.

    >>> import pandas as pd
    >>> records = pd.DataFrame(
    ...     [
    ...         ("a", "baseline", "Nong", "M", 30, "S"),
    ...         ("b", "baseline", "Phon", "F", 52, "K"),
    ...         ("c", "endline", "Nong", "M", 31, "S"),
    ...         ("d", "endline", "Phon", "F", 24, "K"),
    ...     ],
    ...     columns=["record_id", "list", "village", "sex", "age", "initials"],
    ... )
    >>> result = link_records(records, fields=["village", "sex", "age", "initials"])
    >>> result.size["people"]
    3
    >>> list(result.to_networkx().edges)
    [('a', 'c')]
    """
    options = options_from(LinkOptions, locals())
    return run_linkage(read_records(options), options)
