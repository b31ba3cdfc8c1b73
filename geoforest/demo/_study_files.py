"""The files of the example study that an analyst would write by hand."""

from geoforest.demo._cases import RATE_RATIO
from geoforest.demo._surveys import POPULATION

NOTE = "Everything in this study is synthetic except the capture counts, which are the Lao study's published ones."
_ALL_SYNTHETIC = "Everything in this study is synthetic."

_STUDY = f"""\
# An example study at the coordinates of Champasak, Lao PDR. No real person, village, forest or road is in it.
# wet_season.toml and friction.toml are other ways to work out travel.
# truth/ holds what was planted. `geoforest init` writes a file that shows every key.

format = 1
title = "Example study, Champasak"
note = "{NOTE}"

[forest]
villages = "villages.csv"
treecover = "forest/"
lossyear = "forest/"
datamask = "forest/"
years = "2013-2016"
radii_km = [1, 10, 30]
zones = "districts.geojson"
quartiles = true
map_years = [2016]

[travel]
facilities = "facilities.csv"
dem = "elevation.tif"
landcover = "landcover.tif"
legend = "worldcover"
roads = "roads.geojson"
rivers = "boat_routes.geojson"
barriers = "river.geojson"
border = "border.geojson"
villages = "villages.csv"
population = "population.tif"
zones = "districts.geojson"
shapes = true

[covariates]
villages = "villages.csv"
radius_km = 1
altitude = "elevation.tif"
population = "population.tif"
rain = "rain/"
day = "temperature/"
night = "temperature/"
years = "2013-2016"
baseline_years = "2008-2012"
census = "census.csv"

# Some names go to results/registry/review.csv. Fill in village_id there and run again.
[registry]
records = "registry.csv"
villages = "gazetteer.csv"

[seeking]
table = "fevers.csv"

# Planted: each 0.1 point of loss within 30 km in the previous year multiplies incidence by {RATE_RATIO}.
# There are also outbreaks, of which the scan is not told, and net campaigns.
[scan]
adjust_table = "campaigns.csv"
adjust = ["net_campaign"]

[gps]
files = "loggers/"
timezone = "Asia/Vientiane"
villages = "villages.csv"
deployments = "deployments.csv"
treecover = "forest/"
lossyear = "forest/"
population = "population.tif"
ud = true

[cluster]

# Planted: those who sleep in no shelter go into the forest at dawn, or camp there, more often.
[risk]
people = "people.csv"

[survey]
table = "households.csv"
by = "survey"
population = {POPULATION}
strata = "village"
cluster = "household"
fpc = "village_households"
criteria = {{ A = "away", C = "nights_out >= 1" }}
shared = "A"
subgroups = {{ forest = "reason == 'forest'", agriculture = "reason == 'field'" }}
unsplit = "C"
nights = "ftat.csv"
absent = 0.06

[survey.surveys.baseline]

[survey.surveys.mtat]
criteria = {{ A = "away" }}
unsplit = ""
incomplete = true
absent = 0.16

[link]
records = ["households.csv", "ftat.csv"]
reference_date = "2018-07-01"
eligible = "away or nights_out >= 1"
strict = "recent"
census = {POPULATION}

# Real: the counts of Rerolle (2021), chapter 2, with the lists in time order. Without `table` this section would take
# the synthetic histories of [link], and without the last three keys the adults of [survey].
[capture]
table = "lao_2018_counts.csv"
interactions = ["baseline:mtat"]
bootstrap = 500
population = 47575
adult_share = 0.635
adult_share_se = 0.00336
"""

_WET_SEASON = f"""\
# A health worker's journey out in the wet season: geoforest run wet_season.toml --out wet_results

format = 1
note = "{_ALL_SYNTHETIC}"

[travel]
facilities = "facilities.csv"
dem = "elevation.tif"
landcover = "landcover.tif"
legend = "worldcover"
roads = "roads.geojson"
barriers = "river.geojson"
villages = "villages.csv"
speeds = "wet_season_speeds.csv"
direction = "from"
neighbours = 16
max_hours = 3
"""

_WET_SEASON_SPEEDS = """\
class,speed_kmh,code,factor
secondary,30,,
tertiary,6,,
unclassified,4,,
track,3,,
,,10,0.3
,,40,0.6
"""

_FRICTION = f"""\
# Travel over a ready-made friction raster, coarsened: geoforest run friction.toml --out friction_results

format = 1
note = "{_ALL_SYNTHETIC}"

[travel]
facilities = "facilities.csv"
friction = "friction.tif"
resolution_m = 330
villages = "villages.csv"
"""

_SHORT_SCAN = """\
[scan]
# Delete these three lines for every model of the dissertation.
outcomes = ["all"]
lags = [1, 3]
min_cover = [0]
"""


def text_files(size: str) -> dict[str, str]:
    return {
        "study.toml": _STUDY.replace("[scan]\n", _SHORT_SCAN) if size == "small" else _STUDY,
        "wet_season.toml": _WET_SEASON,
        "wet_season_speeds.csv": _WET_SEASON_SPEEDS,
        "friction.toml": _FRICTION,
    }
