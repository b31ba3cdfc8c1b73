import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import refused
from sklearn.cluster import AgglomerativeClustering
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from statsmodels.stats.anova import anova_lm

from geoforest import DataWarning
from geoforest.mobility import cluster_trips

KINDS = {
    "overnight forest": (0.85, 60, 30, 1), "overnight non-forest": (0.1, 70, 25, 1), "day forest": (0.8, 9, 14, 0),
    "short non-forest": (0.1, 4, 4, 0),
}  # fmt: skip
LOGGED = ["duration_h", "distance_km", "max_speed_kmh", "population_per_km2"]


def synthetic_trips(each=40, seed=0):
    rng = np.random.default_rng(seed)
    kind = np.repeat(list(KINDS), each)
    share, hours, km, overnight = np.array([KINDS[name] for name in kind]).T

    def near(values):
        return values * rng.lognormal(0, 0.06, len(kind))

    share = near(share).clip(0, 1)
    return pd.DataFrame(
        {
            "trip_id": [f"T{n:03d}" for n in range(len(kind))], "logger_id": rng.integers(1, 21, len(kind)).astype(str),
            "kind": kind, "cover_mean_pct": near(share * 80), "cover_max_pct": near(share * 60 + 30),
            "forest_share": share, "duration_h": near(hours), "distance_km": near(km), "max_speed_kmh": near(km / 5),
            "n_places": 1 + overnight, "place_share": near(0.3 + overnight / 2),
            "population_per_km2": near(200 * (1.1 - share)), "overnight": overnight == 1,
            "twilight": kind == "day forest",
        }
    )  # fmt: skip


def test_planted_types_get_their_number_names_and_flags():
    result = cluster_trips(synthetic_trips(), resamples=20)
    trips, table = result.trips, result.clusters.set_index("label")
    assert trips["label"].tolist() == trips["kind"].tolist()
    assert trips["high_risk"].tolist() == trips["kind"].isin(["overnight forest", "day forest"]).tolist()
    hours = trips.groupby("kind")["duration_h"]
    assert table["duration_h"].to_dict() == pytest.approx(hours.mean().to_dict())
    assert table["duration_h_q3"].to_dict() == pytest.approx(hours.quantile(0.75).to_dict())
    assert (table["stability"].min(), result.flag_stability) == (1, 1)


def test_clusters_and_icc_equal_those_of_other_libraries():
    rng, trips = np.random.default_rng(3), synthetic_trips()
    features = trips.iloc[:, 3:].astype(float).apply(rng.permutation)
    result = cluster_trips(trips.assign(**features), k=6, resamples=20)
    features[LOGGED] = np.log(features[LOGGED] + [0.01, 0.01, 0.01, 1])
    scores = PCA(0.95).fit_transform((features - features.mean()) / features.std())
    assert (
        adjusted_rand_score(AgglomerativeClustering(6, linkage="complete").fit_predict(scores), result.trips["cluster"])
        == 1
    )
    features["cluster"] = result.trips["cluster"].astype(int)
    between, within = anova_lm(smf.ols("duration_h ~ C(cluster)", features).fit())["mean_sq"]
    sizes = features["cluster"].value_counts()
    usual = (160 - (sizes**2).sum() / 160) / 5
    expected = (between - within) / (between + (usual - 1) * within)
    assert result.icc.set_index("k").at[6, "icc_duration_h"] == pytest.approx(expected, abs=1e-6)
    assert result.clusters["stability"].max() < 0.6  # there is no structure to find again
    assert result.clusters["label"].is_unique


def test_row_order_and_workers_change_nothing():
    trips = synthetic_trips(10)
    one, other = (cluster_trips(rows, k=7, resamples=10, workers=n) for rows, n in ((trips, 1), (trips[::-1], 3)))
    pd.testing.assert_frame_equal(one.trips, other.trips[::-1].reset_index(drop=True))
    pd.testing.assert_frame_equal(one.clusters, other.clusters)


def test_trips_that_take_no_part_stay_in_the_table():
    trips = synthetic_trips(10).assign(outdoor=True, set_aside=False)
    trips.loc[0, "outdoor"], trips.loc[1, "set_aside"], trips.loc[2, "duration_h"] = False, True, np.nan
    found = cluster_trips(trips, resamples=0).trips
    assert found["left_out"][:4].tolist() == ["not outdoor", "set aside", "a feature is missing", ""]
    assert found["high_risk"][:4].tolist() == [False, pd.NA, pd.NA, True]


def test_a_night_with_the_logger_off_does_not_lengthen_a_trip():
    """Half the day trips begin at the last fix of the evening before, 10 hours before anybody left."""
    seen = synthetic_trips(10).assign(observed_h=lambda trips: trips["duration_h"])
    off = ~seen["overnight"] & (seen.index % 2 == 0)
    silent = seen.assign(night_unseen=off, duration_h=seen["duration_h"] + 10 * off)
    with pytest.warns(DataWarning, match="10 outdoor trips began or ended in a night"):
        result = cluster_trips(silent, resamples=0)
    assert result.trips["label"].tolist() == seen["kind"].tolist()
    assert result.trips["duration_h"].tolist() == pytest.approx(silent["duration_h"].tolist())
    pd.testing.assert_frame_equal(result.clusters, cluster_trips(seen, resamples=0).clusters)
    silent.loc[20, "duration_h"] = 90  # a flat battery, rather than one night
    assert cluster_trips(silent, resamples=0).trips["left_out"][20] == "mostly unobserved"


def test_without_tree_cover_there_is_no_flag():
    with pytest.warns(DataWarning, match="flag is left empty"):
        found = cluster_trips(synthetic_trips(5).drop(columns=["forest_share"]), resamples=0).trips
    assert found["high_risk"].isna().all()


def test_fewer_trips_than_clusters():
    with refused("4 different outdoor trips", "`k=6`", "at most 4"):
        cluster_trips(synthetic_trips(1), k=6)
    assert len(cluster_trips(synthetic_trips(1), k=4).clusters) == 4


def test_a_percentage_is_not_taken_for_a_share():
    with refused("forest_share", "Divide percentages"):
        cluster_trips(synthetic_trips().eval("forest_share = forest_share * 100"))


def test_a_feature_may_not_take_the_name_of_a_result():
    trips = pd.DataFrame({"trip_id": range(8), "logger_id": "L", "people": range(8)})
    with refused("'people'", "Rename"):
        cluster_trips(trips, features=["people"])
