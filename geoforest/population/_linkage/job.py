"""Linking survey records into people, and the population size with and without chance matches."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from geoforest._core.errors import InputError, counted, some, warn
from geoforest._core.inputs import CrsInput, TablesInput
from geoforest._core.public import options_from, public
from geoforest._result import Drawings, Result
from geoforest.io.results.writing import write_csv, write_json
from geoforest.population._capture.closed_models import histories
from geoforest.population._capture.independent import Size, independent_size
from geoforest.population._linkage.chance import WORKING_COLUMNS, corrected_size, pair_table
from geoforest.population._linkage.checks import age_gaps, checks, true_pairs_within
from geoforest.population._linkage.correction import Correction, can_correct, correct
from geoforest.population._linkage.matching import Matching, Tolerance, compatible_pairs, match, traits_of
from geoforest.population._linkage.options import LinkOptions
from geoforest.population._linkage.records import Records, read_records
from geoforest.population._shared.chance_matches import mark_chance_matches
from geoforest.population._shared.wording import with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIFFERENT = 0.1
_MOST_PAIRS = 20_000_000


@dataclass(frozen=True, repr=False, eq=False)
class LinkageResult(Result):
    """Who is on which lists, and how many people that implies."""

    size: dict[str, Any]
    """The content of linkage.json."""
    people: pd.DataFrame
    histories: pd.DataFrame
    """As the rule linked them, chance matches included. `capture_recapture` takes it."""
    list_pairs: pd.DataFrame
    sensitivity: pd.DataFrame
    left_out: pd.DataFrame
    age_gaps: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The pairs with the same name at each gap in age, beyond chance. Empty without the full correction."""

    def summary(self) -> str:
        size, level = self.size, self.size["confidence"]
        by_rule = with_interval(size["estimate_rule"], size["rule_ci_low"], size["rule_ci_high"], level)
        lines = [f"{size['records']:,} records on {len(size['lists'])} lists are {size['people']:,} people."]
        limits = [f"Checked: {each}" for each in size.get("checked", ())]
        limits += [f"Not corrected: {each}" for each in size.get("not_corrected", ())]
        if size["method"] == "ids":
            return "\n".join([*lines, f"The ids given imply {by_rule}.", *limits])
        lines[0] += (
            f" {size['unique_share']:.1%} are unique on their list; {size['tied_share']:.0%} of matches were tied."
        )
        lines.append(f"The rule alone gives {by_rule}.")
        if np.isfinite(size["ci_low"]):
            lines.append(
                f"About {size['chance_links']:,.0f} of its {counted(size['links'], 'link')} are by chance. "
                f"Corrected: {with_interval(size['estimate_corrected'], size['ci_low'], size['ci_high'], level)}."
            )
        return "\n".join(lines + limits)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Each analysis's estimate, by the rule and corrected."""
        return self.figure("estimates", ax)

    def _drawings(self) -> Drawings:
        from geoforest.population._shared.figures import plot_overlap, plot_sizes

        table = self.sensitivity
        label = f"People, with {self.size['confidence'] * 100:g}% interval"
        sizes = table[["estimate", "ci_low", "ci_high"]].to_numpy()
        return {
            "estimates": partial(plot_sizes, table["analysis"] + ", " + table["method"], sizes, label),
            "overlap": partial(plot_overlap, self.histories),
        }

    def _write(self, folder: Path) -> None:
        write_json(self.size, folder / "linkage.json")
        for name in ("people", "histories", "list_pairs", "sensitivity", "left_out"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        if len(self.age_gaps):
            write_csv(self.age_gaps, folder / "age_gaps.csv")
        self._write_figures(folder)


class _Linked(NamedTuple):
    matching: Matching
    counts: np.ndarray
    sizes: dict[str, Size]
    pairs: pd.DataFrame | None
    correction: Correction | None


def _link(
    records: Records, rows: np.ndarray, tolerance: Tolerance, options: LinkOptions, correction: Correction | None = None
) -> _Linked:
    """Give `correction` if it is known for these rows."""
    lists, n_lists = records.kept["list"].to_numpy()[rows], len(records.lists)
    lengths, table = np.bincount(lists, minlength=n_lists).astype(float), None
    if options.person_id is None:
        traits, batches, found = traits_of(records.fields[rows]), [], 0
        for batch in compatible_pairs(traits, tolerance):
            batches.append(np.array(batch))
            if (found := found + len(batch[0])) > _MOST_PAIRS:
                raise InputError(
                    f"{records.name}: over {_MOST_PAIRS:,} pairs of records agree, so the fields tell nobody apart. "
                    "Add some to --fields, or lower the tolerances."
                )
        pairs = np.hstack(batches)
        matching, table = (
            match(traits, lists, pairs, options.seed),
            pair_table(traits, lists, n_lists, pairs, tolerance),
        )
    else:
        matching = Matching(pd.factorize(records.fields["person_id"][rows])[0], 0, 0)
    history = np.bincount(matching.person, 2 ** (n_lists - 1 - lists)).astype(int)
    sizes = {"ids" if table is None else "rule": independent_size(lengths, float(len(history)), options.confidence)}
    if table is not None:
        sizes["corrected"] = corrected_size(table, lengths, options.confidence)
        has_other_villages = not np.isnan(sizes["corrected"].ci_low)
        if options.correction == "full" and has_other_villages and can_correct(records.fields):
            correction = correction or correct(records.fields[rows], lists, tolerance, options.confidence)
            sizes["corrected"] = correction.size
    return _Linked(matching, np.bincount(history, minlength=2**n_lists)[1:], sizes, table, correction)


def _sensitivity(
    records: Records, primary: _Linked, tolerance: Tolerance, options: LinkOptions
) -> Iterator[dict[str, Any]]:
    """The three analyses of 2.6.6."""
    eligible = (records.kept["eligible"] == 1).to_numpy()
    analyses = {"primary": primary}
    if options.person_id is None:
        # The full correction already looks beyond the tolerances.
        relaxed = Tolerance(tolerance.age + 1, tolerance.education + 1)
        analyses["relaxed"] = _link(records, eligible, relaxed, options, primary.correction)
    if options.strict is not None:
        strict = eligible & (records.kept["strict"] != 0).to_numpy()
        if records.kept["strict"].isna().all() or records.kept["list"][strict].nunique() < len(records.lists):
            raise InputError(f"{records.name}: nobody answers --strict, or it empties a list. Check the rule.")
        analyses["strict"] = _link(records, strict, tolerance, options)
    if options.census is not None:
        if eligible.all():
            warn(f"{records.name}: every record is eligible, so the calibration only returns --census. See --eligible.")
        analyses["everybody"] = _link(records, np.ones(len(eligible), bool), tolerance, options)
    for analysis, linked in analyses.items():
        for method, size in linked.sizes.items():
            yield {"analysis": analysis, "method": method, **size._asdict(), "factor": np.nan}
    for method, size in primary.sizes.items() if options.census else ():
        factor = analyses["everybody"].sizes[method].estimate / (options.census or 1)
        yield {"analysis": "calibrated", "method": method, **Size(*np.divide(size, factor))._asdict(), "factor": factor}


def _list_pairs(linked: _Linked, lists: list[str]) -> pd.DataFrame:
    on_list = histories(len(lists))
    together = on_list.T @ (on_list * linked.counts[:, None])
    a, b = np.triu_indices(len(lists), 1)
    table = pd.DataFrame(
        {"list_a": np.take(lists, a), "list_b": np.take(lists, b), "n_a": together[a, a], "n_b": together[b, b],
         "links": together[a, b]}
    )  # fmt: skip
    if linked.pairs is None:
        return table
    chance = linked.pairs.drop(columns=[*WORKING_COLUMNS, "n_a", "n_b"])
    return table.join(chance.astype({"same_village_pairs": np.int64, "compatible_pairs": np.int64}))


def _report(size: dict[str, Any], records: Records) -> None:
    rule, corrected = size["estimate_rule"], size["estimate_corrected"]
    if np.isnan(size["ci_low"]):
        warn(
            f"{records.name}: chance matches are measured between villages, so none is corrected for if village is not "
            "in --fields, or two lists hold only one village between them."
        )
    elif np.isnan(corrected):
        warn(f"{records.name}: the lists overlap no more than chance would give, so there is a lower bound only.")
    elif abs(rule / corrected - 1) > _DIFFERENT or not size["ci_low"] <= rule <= size["ci_high"]:
        faults = "chance matches and errors in age" if size["checks"] else "chance matches"
        warn(
            f"{records.name}: the rule gives {rule:,.0f} people, and {corrected:,.0f} once {faults} are allowed for. "
            "Report the corrected estimate, with what it does not correct (see linkage.json): histories.csv, and every "
            "model fitted to it, holds the chance matches."
        )
    if size["correction"] == "between-villages" and not can_correct(records.fields):
        warn(
            f"{records.name}: without age and either initials or name in --fields, the correction must assume that "
            "villages are alike and that the rule misses nobody. Add them if you can."
        )
    if "village" in records.fields:
        n_lists = records.kept["list"].groupby(records.fields["village"]).transform("nunique")
        if (alone := n_lists == 1).mean() > _DIFFERENT:
            warn(
                f"{records.name}: {alone.mean():.0%} of records are of villages that one list alone has "
                f"({some(sorted(set(records.fields['village'][alone])), 5)}). If those are other spellings, mend them."
            )


def run_linkage(records: Records, options: LinkOptions) -> LinkageResult:
    tolerance, eligible = Tolerance(options.age_tolerance, options.education_tolerance), records.kept["eligible"] == 1
    linked, kept = _link(records, eligible.to_numpy(), tolerance, options), records.kept[eligible]
    person, names = linked.matching.person, np.take(records.lists, kept["list"])
    ids = records.fields["person_id"][eligible].to_numpy() if options.person_id else [f"P{n + 1:06d}" for n in person]
    people = pd.DataFrame({"record_id": kept["record_id"].to_numpy(), "person_id": ids, "list": names})
    unique = ~records.fields[eligible].assign(_list=names).duplicated(keep=False)
    pairs, (method, rule) = _list_pairs(linked, records.lists), next(iter(linked.sizes.items()))
    corrected, links = linked.sizes.get("corrected", rule), int(pairs["links"].sum())
    true_links = pairs["overlap"].sum(skipna=False) if method == "rule" else links
    correction = "between-villages" if method == "rule" and np.isfinite(corrected.ci_low) else None
    if linked.correction is not None:
        correction = "full"
        true_links = true_pairs_within(linked.correction, tolerance)
    size = {
        "estimate_rule": rule.estimate, "rule_ci_low": rule.ci_low, "rule_ci_high": rule.ci_high,
        "estimate_corrected": corrected.estimate, "se": corrected.se, "ci_low": corrected.ci_low,
        "ci_high": corrected.ci_high, "confidence": options.confidence, "method": method, "lists": records.lists,
        "records": len(kept), "people": int(person.max()) + 1, "links": links,
        "chance_links": float(np.clip(links - true_links, 0, links)), "ties": linked.matching.tied,
        "tied_share": linked.matching.tied / max(linked.matching.joins, 1), "unique_share": unique.mean(),
        "unique_share_by_list": unique.groupby(names).mean().to_dict(), "reference_date": records.reference_date,
    }  # fmt: skip
    size |= {"correction": correction, **checks(linked.correction, linked.pairs, tolerance)}
    _report(size, records)
    others = records.kept[~eligible]
    not_eligible = others[["record_id"]].assign(list=np.take(records.lists, others["list"]), reason="not eligible")
    counts = np.column_stack([histories(len(records.lists)), linked.counts])
    history_table = pd.DataFrame(counts, columns=[*records.lists, "count"])
    if method == "rule":
        mark_chance_matches(history_table)
    return LinkageResult(
        size,
        people.sort_values(["record_id", "list"], ignore_index=True),
        history_table,
        pairs,
        pd.DataFrame(_sensitivity(records, linked, tolerance, options)),
        pd.concat([records.left_out, not_eligible]).sort_values(["list", "record_id"], ignore_index=True),
        pd.DataFrame() if linked.correction is None else age_gaps(linked.correction),
    )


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
    missing: Iterable[str] | str = LinkOptions.missing,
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
    """
    settings = options_from(LinkOptions, locals())
    return run_linkage(read_records(settings), settings)
