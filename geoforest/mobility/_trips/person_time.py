"""Everybody's steps in one set of arrays, with whose they are and what part of each is outside villages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geoforest._core.errors import some, warn
from geoforest.io.times.zones import DAY_S, HOUR_S
from geoforest.mobility._places.terrain import VILLAGE
from geoforest.mobility._tracks.clock import day_numbers
from geoforest.mobility._tracks.spans import members
from geoforest.mobility._tracks.tracks import Track
from geoforest.mobility._trips.journeys import Journeys

_STEPS_AT_ONCE = 50_000


@dataclass(frozen=True)
class PersonSteps:
    """The steps of all tracks, one track after another."""

    people: np.ndarray
    """The ids, in order."""
    person_of_track: np.ndarray
    person: np.ndarray
    """For each step, a position in `people`."""
    start_s: np.ndarray
    """On the local clock."""
    observed_s: np.ndarray
    weight: np.ndarray
    """1, or less where another logger of the same person already counts for that time."""
    outdoors_from: np.ndarray
    outdoors_to: np.ndarray
    """The fractions of the step between which it is outside villages."""

    def total(self, seconds: np.ndarray, step: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Each person's hours, from the seconds of every step or of samples that lie on the given steps."""
        return np.bincount(self.person[step], seconds * self.weight[step], len(self.people)) / HOUR_S

    def hours(
        self, seconds_between: Callable[[np.ndarray, np.ndarray], np.ndarray], *, outdoors: bool = False
    ) -> np.ndarray:
        """Each person's hours over all steps, or over their parts `outdoors`.

        `seconds_between` says how much of the time between two readings of the clock counts. It is given a batch of
        steps at a time, so that a large study needs no more memory for this.
        """
        seconds = np.zeros(len(self.people))
        for first in range(0, len(self.person), _STEPS_AT_ONCE):
            step = slice(first, first + _STEPS_AT_ONCE)
            start_s = self.clock_at(self.outdoors_from[step] if outdoors else 0, step)
            end_s = self.clock_at(self.outdoors_to[step] if outdoors else 1, step)
            np.add.at(seconds, self.person[step], seconds_between(start_s, end_s) * self.weight[step])
        return seconds / HOUR_S

    def clock_at(self, fraction: np.ndarray | float, step: np.ndarray | slice) -> np.ndarray:
        """The local clock at a fraction of each step. It stands still in a gap."""
        return self.start_s[step] + fraction * self.observed_s[step]


def person_steps(all_journeys: list[Journeys]) -> PersonSteps:
    tracks = [each.track for each in all_journeys]
    people, person_of_track = np.unique([track.deployment.person_id for track in tracks], return_inverse=True)
    outdoors_from, outdoors_to = np.concatenate([_part_outdoors(each) for each in all_journeys], axis=1)
    return PersonSteps(
        people=people,
        person_of_track=person_of_track,
        person=np.repeat(person_of_track.astype(np.int32), [len(track.observed_s) for track in tracks]),
        start_s=np.concatenate([each.stays.clock_s[:-1] for each in all_journeys]),
        observed_s=np.concatenate([track.observed_s for track in tracks]),
        weight=np.concatenate(_weights(tracks)),
        outdoors_from=outdoors_from,
        outdoors_to=outdoors_to,
    )


def _part_outdoors(journeys: Journeys) -> np.ndarray:
    """A step that leaves a village ends with its time outdoors, and any other begins with it."""
    observed_s = journeys.track.observed_s
    share = np.divide(journeys.outdoor_s, observed_s, out=np.zeros(len(observed_s)), where=observed_s > 0)
    first = np.where(journeys.fix_terrain[:-1] == VILLAGE, 1 - share, 0)
    return np.array([first, first + share])


def _weights(tracks: list[Track]) -> list[np.ndarray]:
    """Where one person carried several loggers at once, the one that observed longest counts."""
    weights = [np.ones(len(track.observed_s)) for track in tracks]
    counted_before: dict[str, list[int]] = {}
    doubled = set()
    for number in np.argsort([-track.observed_s.sum() for track in tracks], kind="stable"):
        track = tracks[number]
        earlier = counted_before.setdefault(track.deployment.person_id, [])
        for other in earlier:
            running_s = np.r_[0, np.cumsum(tracks[other].observed_s * weights[other])]
            shared_s = np.diff(np.interp(track.seconds, tracks[other].seconds, running_s))
            weights[number] -= np.divide(shared_s, track.observed_s, out=0 * shared_s, where=track.observed_s > 0)
        weights[number] = weights[number].clip(0)
        earlier.append(number)
        if (1 - weights[number]) @ track.observed_s > HOUR_S:
            doubled.add(track.deployment.person_id)
    if doubled:
        warn(
            f"The people {some(sorted(doubled))} have two loggers at one time. In exposure.csv that time counts once, "
            "by the logger that observed longest. If a logger was not carried, correct the deployments table."
        )
    return weights


def count_nights(all_journeys: list[Journeys], steps: PersonSteps) -> tuple[np.ndarray, np.ndarray]:
    """For each person, the midnights at which it is known whether they were outside villages, and those outside."""
    is_out: list[dict[int, bool]] = [{} for _ in steps.people]
    for journeys, person in zip(all_journeys, steps.person_of_track, strict=True):
        for day, outside in zip(*_midnights(journeys), strict=True):
            # With two loggers, the one that is out was the one carried.
            is_out[person][day] = outside or is_out[person].get(day, False)
    return np.array([len(own) for own in is_out]), np.array([sum(own.values()) for own in is_out])


def _midnights(journeys: Journeys) -> tuple[list[int], list[bool]]:
    """The days that began at a known place, and whether that was outside villages.

    A gap of up to a day is known if both ends are in villages, or if both are outside them on one trip.
    """
    clock_s = journeys.stays.clock_s
    step = np.flatnonzero(np.diff(day_numbers(clock_s)) > 0)
    day = clock_s[step + 1] // DAY_S
    step_s = clock_s[step + 1] - clock_s[step]
    fraction = (day * DAY_S - clock_s[step]) / step_s
    first, last = _part_outdoors(journeys)[:, step]
    is_seen = journeys.track.observed_s[step] > 0
    seen_outside = (first < last) & (first <= fraction) & (fraction <= last)

    is_within_trip = np.zeros(len(clock_s), bool)
    steps_away, _ = members(journeys.trips.starts, journeys.trips.stops - 1)
    is_within_trip[steps_away] = True
    in_village = journeys.fix_terrain == VILLAGE
    both_inside = in_village[step] & in_village[step + 1]
    both_outside = ~in_village[step] & ~in_village[step + 1] & is_within_trip[step]
    is_known = is_seen | ((step_s <= DAY_S) & (both_inside | both_outside))
    is_outside = np.where(is_seen, seen_outside, both_outside)
    return day[is_known].astype(int).tolist(), is_outside[is_known].tolist()
