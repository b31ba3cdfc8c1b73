"""A synthetic cohort with untidy habits, and how well a result recovers its truth.

People keep a diary of where they are. A device then samples the diary, and errors are added last. Nothing here knows
how geoforest cleans fixes or finds trips.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import lonlat, metres_apart
from scipy.signal import lfilter

ZONE = "Asia/Vientiane"
FIRST_MIDNIGHT = pd.Timestamp("2023-03-06", tz=ZONE)
MINUTE, HOUR, DAY = 60, 3600, 86_400
DEVICES = ("phone", "every minute", "off at night", "sparse", "phone, silent at rest")
VILLAGES = np.array([(0, 0), (9000, 2000), (-3000, 11_000), (14_000, 13_000)], float)
PLANS = {"home": 0.12, "neighbour": 0.1, "market": 0.1, "quick ride": 0.08, "field": 0.3, "ride": 0.17, "camp": 0.13}
STRAY_SHARE = 0.002
"""Of fixes, the share at which a run of strays begins."""
SLACK_S = 35 * MINUTE
"""How far a trip's start or end may be from the truth, beyond any silence of the device at that time."""


class Cohort(NamedTuple):
    fixes: pd.DataFrame
    """One table for everybody, in order of time: participant, time, lon, lat, and the truth in `stray`."""
    villages: pd.DataFrame
    people: pd.DataFrame
    trips: pd.DataFrame
    """The outdoor trips, in seconds from the first midnight."""


class Diary:
    """Somebody moves straight and steadily between these instants."""

    def __init__(self, rng, home):
        self.rng = rng
        self.seconds = [0.0]
        self.positions = [home]

    @property
    def now(self):
        return self.seconds[-1]

    def stay_until(self, seconds):
        self.seconds.append(max(seconds, self.now + MINUTE))
        self.positions.append(self.positions[-1])

    def work(self, hours):
        """Move about a plot."""
        centre = self.positions[-1]
        for _ in range(int(hours * 2)):
            self.stay_until(self.now + 28 * MINUTE)
            self.seconds.append(self.now + 2 * MINUTE)
            self.positions.append(centre + self.rng.normal(0, 20, 2))

    def go(self, goal, kmh):
        """By a winding way, at a changing pace."""
        start = self.positions[-1]
        length = np.hypot(*(goal - start))
        legs = 2 + int(length / 1500)
        for leg in range(1, legs + 1):
            bend = self.rng.normal(0, 0.2 * length / legs, 2) if leg < legs else 0
            point = start + (goal - start) * leg / legs + bend
            speed = kmh / 3.6 * self.rng.uniform(0.75, 1.25)
            self.seconds.append(self.now + np.hypot(*(point - self.positions[-1])) / speed)
            self.positions.append(point)

    def at(self, seconds):
        return np.column_stack([np.interp(seconds, self.seconds, axis) for axis in np.transpose(self.positions)])


def offsets(rng, metres):
    bearing = rng.uniform(0, 2 * np.pi, np.shape(metres))
    return np.stack([metres * np.cos(bearing), metres * np.sin(bearing)], axis=-1)


def outdoor_spot(rng, home, nearest_m, farthest_m):
    while True:
        spot = home + offsets(rng, rng.uniform(nearest_m, farthest_m))
        if np.hypot(*(VILLAGES - spot).T).min() > 1000:
            return spot


def live(rng, village, home, days):
    """A diary, and the start and end of each outdoor trip in it."""
    diary = Diary(rng, home)
    fields = [outdoor_spot(rng, home, 1200, 4000) for _ in range(2)]
    trips = []
    while (day := np.ceil(diary.now / DAY)) < days - 2:
        plan = rng.choice(list(PLANS), p=list(PLANS.values()))
        diary.stay_until(day * DAY + rng.uniform(5, 10) * HOUR)
        start = diary.now
        walk_kmh = rng.uniform(3, 5.5)
        vehicle_kmh = rng.uniform(15, 70)
        kmh = walk_kmh if plan in ("neighbour", "field") else vehicle_kmh
        if plan == "home":
            continue
        if plan == "neighbour":
            diary.go(home + offsets(rng, rng.uniform(180, 400)), kmh)
            diary.stay_until(diary.now + rng.uniform(0.5, 3) * HOUR)
        elif plan == "market":
            diary.go(VILLAGES[(village + 1) % len(VILLAGES)], kmh)
            diary.stay_until(diary.now + rng.uniform(1, 4) * HOUR)
        elif plan == "quick ride":
            diary.go(outdoor_spot(rng, home, 2000, 6000), kmh)
            diary.stay_until(diary.now + rng.uniform(1, 30) * MINUTE)
        elif plan == "field":
            diary.go(fields[rng.integers(2)], kmh)
            diary.work(rng.uniform(3, 9))
        elif plan == "ride":
            diary.go(outdoor_spot(rng, home, 6000, 35_000), kmh)
            diary.work(rng.uniform(3, 7))
        else:
            kmh = rng.choice([walk_kmh, vehicle_kmh])
            diary.go(outdoor_spot(rng, home, 4000, 12_000), kmh)
            diary.work(4)
            diary.stay_until((day + rng.integers(1, 3)) * DAY + rng.uniform(8, 14) * HOUR)
        diary.go(home, kmh)
        if plan in ("field", "ride", "camp"):
            trips.append((start, diary.now))
    diary.stay_until(days * DAY)
    return diary, trips


def logging_times(rng, device, diary):
    if device == "every minute":
        return np.arange(0, diary.now, MINUTE)
    if device == "sparse":
        interval = rng.choice([10, 15, 30]) * MINUTE
        seconds = np.cumsum(interval + rng.integers(0, 40, int(diary.now / interval)))
        return seconds[seconds < diary.now]
    if device == "off at night":
        seconds = np.arange(0, diary.now, rng.choice([2, 5, 10]) * MINUTE)
        day, time = np.divmod(seconds.astype(int), DAY)
        on = rng.uniform(5, 8, day[-1] + 1) * HOUR
        off = rng.uniform(19, 23, day[-1] + 1) * HOUR
        return seconds[(time >= on[day]) & (time <= off[day])]
    seconds = np.arange(0, diary.now, 30)
    logs = np.hypot(*(diary.at(seconds + 30) - diary.at(seconds - 30)).T) > 20
    if device == "phone":
        logs |= seconds % (rng.choice([5, 10]) * MINUTE) == 0
    for start in rng.uniform(0, diary.now, int(12 * diary.now / DAY)):
        logs &= (seconds < start) | (seconds > start + rng.lognormal(np.log(4 * MINUTE), 1))
    return seconds[logs]


def scatter(rng, indoors):
    """A few metres in the open. Under a roof the error is larger, has heavy tails, and may drift."""
    memory = rng.choice([0, 0.5, 0.9])
    shocks = rng.standard_t(5, (len(indoors), 2)) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], shocks, axis=0) * np.where(indoors, rng.uniform(15, 45), 6)[:, None]


def strays(rng, n_fixes, nearest_m):
    """Runs of one to three fixes, anywhere in the track, thrown up to 200 km: together, or each on its own."""
    errors = np.zeros((n_fixes, 2))
    for first in np.flatnonzero(rng.random(n_fixes) < STRAY_SHARE):
        run = errors[first : first + rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15])]
        throws = rng.choice([1, len(run)])
        run[:] = offsets(rng, np.exp(rng.uniform(np.log(nearest_m), np.log(200_000), throws)))
    return errors


def make_cohort(seed, n_people, days, nearest_stray_m=2000):
    rng = np.random.default_rng(seed)
    tables, people, trips = [], [], []
    for number in range(n_people):
        name = f"S{number:03d}"
        device = DEVICES[number % len(DEVICES)]
        village = rng.integers(len(VILLAGES))
        home = VILLAGES[village] + offsets(rng, rng.uniform(0, 300))
        diary, outings = live(rng, village, home, days)
        seconds = logging_times(rng, device, diary)
        xy = diary.at(seconds)
        errors = strays(rng, len(seconds), nearest_stray_m)
        lon, lat = lonlat(*(xy + scatter(rng, np.hypot(*(xy - home).T) < 1) + errors).T)
        time = FIRST_MIDNIGHT + pd.to_timedelta(seconds, "s")
        columns = {"participant": name, "time": time, "lon": lon, "lat": lat, "stray": errors.any(axis=1)}
        tables.append(pd.DataFrame(columns))
        people.append((name, device, *lonlat(*home)))
        trips += [(name, *outing) for outing in outings]
    lon, lat = lonlat(*VILLAGES.T)
    return Cohort(
        pd.concat(tables).sort_values("time", kind="stable", ignore_index=True),
        pd.DataFrame({"village_id": list("ABCD"), "lon": lon, "lat": lat}),
        pd.DataFrame(people, columns=["participant", "device", "lon", "lat"]),
        pd.DataFrame(trips, columns=["participant", "start", "end"]),
    )


def to_seconds(times):
    return (times - FIRST_MIDNIGHT).dt.total_seconds().to_numpy()


def close_to(found_s, true_s, logged_s):
    """Whether each time found lies about the silence that holds the true time."""
    after = np.searchsorted(logged_s, true_s).clip(1, len(logged_s) - 1)
    return (found_s >= logged_s[after - 1] - SLACK_S) & (found_s <= logged_s[after] + SLACK_S)


def tally(cohort, result):
    """Counts for each person, from the result of `find_trips`."""
    rows = []
    for person in cohort.people.itertuples():
        fixes = cohort.fixes[cohort.fixes["participant"] == person.participant]
        logged_s = to_seconds(fixes["time"])
        stray = fixes["stray"].to_numpy()
        dropped = (result.fixes.loc[result.fixes["logger_id"] == person.participant, "dropped"] == "spike").to_numpy()
        found = result.trips[(result.trips["logger_id"] == person.participant) & result.trips["outdoor"]]
        wanted = cohort.trips[cohort.trips["participant"] == person.participant]
        matched = overnight_right = 0
        for trip in wanted.itertuples():
            same = close_to(to_seconds(found["start"]), trip.start, logged_s)
            same &= close_to(to_seconds(found["end"]), trip.end, logged_s)
            if same.any():
                matched += 1
                overnight_right += found["overnight"][same].iloc[0] == (trip.end // DAY > trip.start // DAY)
        home = result.homes[result.homes["logger_id"] == person.participant].head(1)
        error_m = metres_apart(home["lon"].item(), home["lat"].item(), person.lon, person.lat) if len(home) else np.inf
        rows.append(
            {
                "device": person.device,
                "wanted": len(wanted),
                "found": len(found),
                "matched": matched,
                "overnight_right": overnight_right,
                "strays": stray.sum(),
                "strays_dropped": (stray & dropped).sum(),
                "good": (~stray).sum(),
                "good_dropped": (~stray & dropped).sum(),
                "home_error_m": error_m,
            }
        )
    return pd.DataFrame(rows)


def scores(counts):
    """A trip counts towards `f1` only if `overnight` is right too."""
    total = counts.drop(columns="device").sum()
    return {
        "trips": int(total["wanted"]),
        "f1": 2 * total["overnight_right"] / (total["wanted"] + total["found"]),
        "overnight_right": total["overnight_right"] / total["matched"],
        "strays": int(total["strays"]),
        "strays_dropped": total["strays_dropped"] / total["strays"],
        "good": int(total["good"]),
        "good_dropped": total["good_dropped"] / total["good"],
        "worst_home_m": counts["home_error_m"].max(),
    }
