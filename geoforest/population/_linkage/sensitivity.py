"""The linkage repeated under other assumptions (the dissertation's 2.6.6)."""

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, warn
from geoforest.population._linkage.linking import Linked, link
from geoforest.population._linkage.matching import Tolerance
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.records import Records
from geoforest.population._shared.estimates import Estimate


def sensitivity_table(records: Records, primary: Linked, tolerance: Tolerance, options: LinkOptions) -> pd.DataFrame:
    """A row for each analysis and method."""
    analyses = {"primary": primary} | _other_analyses(records, primary, tolerance, options)
    rows = []
    for analysis, linked in analyses.items():
        for method, size in linked.sizes.items():
            rows.append({"analysis": analysis, "method": method, **size._asdict(), "factor": np.nan})
    if options.census:
        # A method is taken to be as far off for forest-goers as it is for everybody, whose number is known.
        for method, size in primary.sizes.items():
            factor = analyses["everybody"].sizes[method].estimate / options.census
            calibrated = Estimate(*np.divide(size, factor))
            rows.append({"analysis": "calibrated", "method": method, **calibrated._asdict(), "factor": factor})
    return pd.DataFrame(rows)


def _other_analyses(records: Records, primary: Linked, tolerance: Tolerance, options: LinkOptions) -> dict[str, Linked]:
    """With wider tolerances, with the stricter rule for a forest-goer, and with everybody."""
    eligible = records.eligible
    analyses = {}
    if options.person_id is None:
        relaxed = Tolerance(tolerance.age + 1, tolerance.education + 1)
        # The full correction already looks beyond the tolerances, so it is not made again.
        analyses["relaxed"] = link(records, eligible, relaxed, options, primary.correction)
    if options.strict is not None:
        verdicts = records.kept["strict"]
        strict = eligible & (verdicts != 0).to_numpy()
        lists_left = records.kept["list"][strict].nunique()
        if verdicts.isna().all() or lists_left < len(records.lists):
            raise InputError(f"{records.name}: nobody answers --strict, or it empties a list. Check the rule.")
        analyses["strict"] = link(records, strict, tolerance, options)
    if options.census is not None:
        if eligible.all():
            warn(f"{records.name}: every record is eligible, so the calibration only returns --census. See --eligible.")
        analyses["everybody"] = link(records, np.ones(len(eligible), bool), tolerance, options)
    return analyses
