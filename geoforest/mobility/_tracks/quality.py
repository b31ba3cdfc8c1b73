"""How well each logger recorded."""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoforest.io.characters import as_arrow
from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._tracks.cleaning import REASONS
from geoforest.mobility._tracks.clock import day_numbers
from geoforest.mobility._tracks.detours import MOST_STRAYS
from geoforest.mobility._tracks.spans import members, runs
from geoforest.mobility._tracks.tracks import logger_spans, to_seconds, to_times
from geoforest.mobility._trips.journeys import Journeys
from geoforest.mobility._trips.options import TripOptions

_MOST_STRAYS_A_DAY = 0.6


class _SpellAtHome(NamedTuple):
    start_s: float
    end_s: float
    observed_s: float


def _left_at_home(journeys: Journeys, options: TripOptions) -> list[_SpellAtHome]:
    """Each long spell at home.

    A trip of a few fixes may be strays, and does not end a spell. Frequent ones are errands, and do.
    """
    track = journeys.track
    is_brief = (journeys.facts["n_fixes"] <= MOST_STRAYS) & ~journeys.facts["outdoor"]
    brief_starts = journeys.trips.starts[is_brief]
    brief_fixes, _ = members(brief_starts, journeys.trips.stops[is_brief])
    stayed = journeys.at_home.copy()
    stayed[brief_fixes] = True
    observed_s = np.r_[0, np.cumsum(track.observed_s)]
    least_s = options.left_at_home_days * DAY_S

    def long_spells(holds: np.ndarray) -> np.ndarray:
        spells = runs(holds)
        return spells[observed_s[spells[:, 1] - 1] - observed_s[spells[:, 0]] >= least_s]

    for first, stop in long_spells(stayed):
        days = (observed_s[stop - 1] - observed_s[first]) / DAY_S
        if ((brief_starts >= first) & (brief_starts < stop)).sum() > _MOST_STRAYS_A_DAY * days:
            stayed[first:stop] = journeys.at_home[first:stop]
    return [
        _SpellAtHome(track.seconds[first], track.seconds[stop - 1], observed_s[stop - 1] - observed_s[first])
        for first, stop in long_spells(stayed)
    ]


def _describe(journeys: Journeys, options: TripOptions) -> tuple[dict[str, object], list[tuple[str, float, float]]]:
    """A track's row of quality.csv, and the state, start and end of each spell of its timeline."""
    track = journeys.track
    deployment = track.deployment
    steps = np.diff(track.seconds)
    is_gap = track.observed_s == 0
    start = deployment.start if np.isfinite(deployment.start) else track.seconds[0]
    end = deployment.end if np.isfinite(deployment.end) else track.seconds[-1]
    at_home = _left_at_home(journeys, options)
    facts = {
        "first_fix": track.seconds[0],
        "last_fix": track.seconds[-1],
        "days": (end - start) / DAY_S,
        "days_covered": len(pd.unique(day_numbers(journeys.stays.clock_s))),
        "interval_min": np.median(steps) / 60 if len(steps) else np.nan,
        "gaps": is_gap.sum(),
        "longest_gap_h": steps[is_gap].max(initial=0) / HOUR_S,
        "observed_h": track.observed_s.sum() / HOUR_S,
        "observed_share": track.observed_s.sum() / (end - start) if end > start else 0.0,
        "left_at_home_spells": len(at_home),
        "left_at_home_days": sum(spell.observed_s for spell in at_home) / DAY_S,
        "trips": len(journeys.trips.starts),
        "outdoor_trips": journeys.facts["outdoor"].sum(),
        "fixes_kept": len(track.seconds),
    }
    gaps = np.flatnonzero(is_gap)
    recording = zip(track.seconds[np.r_[0, gaps + 1]], track.seconds[np.r_[gaps, -1]], strict=True)
    spells = [("recording", *span) for span in recording]
    spells += [("gap", track.seconds[gap], track.seconds[gap + 1]) for gap in gaps]
    return facts, spells + [("left_at_home", spell.start_s, spell.end_s) for spell in at_home]


def quality_tables(
    all_journeys: list[Journeys], fixes: pd.DataFrame, zone: datetime.tzinfo, options: TripOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each deployment, and the spells of its timeline."""
    seconds = to_seconds(fixes["time"])
    reasons = pc.index_in(as_arrow(fixes["dropped"]), pa.array(REASONS, pa.large_string())).to_numpy()
    by_logger: dict[str, list[Journeys]] = {}
    for journeys in all_journeys:
        by_logger.setdefault(journeys.track.deployment.logger_id, []).append(journeys)
    rows = []
    spells = []
    for logger_id, own in logger_spans(fixes).items():
        carried = by_logger.get(logger_id, [])
        # A fix outside every deployment counts against the one before it, or the first.
        turn = np.searchsorted([each.track.deployment.start for each in carried[1:]], seconds[own], side="right")
        for number in range(max(1, len(carried))):
            counts = np.bincount(reasons[own][turn == number], minlength=len(REASONS))
            row: dict[str, object] = {"logger_id": logger_id, "person_id": ""}
            if carried:
                facts, timeline = _describe(carried[number], options)
                row |= {"person_id": carried[number].track.deployment.person_id, **facts}
                spells += [(logger_id, row["person_id"], *spell) for spell in timeline]
            row |= {f"dropped_{reason}": n for reason, n in zip(REASONS[1:], counts[1:], strict=True)}
            row["home_doubt"] = bool(carried and carried[number].home_doubt)
            rows.append(row)
    # A logger that nobody carried has fewer columns, so the fullest row gives their order.
    fullest = max(rows, key=len)
    table = pd.DataFrame(rows, columns=list(fullest))
    whole = ["days_covered", "gaps", "left_at_home_spells", "trips", "outdoor_trips", "fixes_kept"]
    table[whole] = table[whole].fillna(0).astype(int)
    timeline_table = pd.DataFrame(spells, columns=["logger_id", "person_id", "state", "start", "end"])
    timeline_table = timeline_table.sort_values(["logger_id", "start", "end"], ignore_index=True)
    for frame, names in ((table, ("first_fix", "last_fix")), (timeline_table, ("start", "end"))):
        for name in names:
            frame[name] = to_times(frame[name].to_numpy(float), zone)
    return table.round(dict.fromkeys(table.select_dtypes(float), 4)), timeline_table
