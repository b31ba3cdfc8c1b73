"""Forest layers that were exported, clipped or chosen wrongly."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import metres_apart, raster, read, refused
from test_downloads import stack

from geoforest import DataWarning
from geoforest._core.facts import gathering_facts
from geoforest.landscape import forest_maps, forest_metrics

GRID = {"west": 105, "north": 15, "cell": 0.00025, "crs": 4326}
VILLAGE = pd.DataFrame({"id": ["a"], "lon": [105.025], "lat": [14.975]})
ROW, COLUMN = np.indices((200, 200))
COVER = np.full((200, 200), 80, "uint8")
LOSS = np.where((ROW * 7 + COLUMN) % 20 == 0, 18, 0).astype("uint8")
"""One pixel in 20 was lost in 2018."""
pytestmark = pytest.mark.filterwarnings("error::geoforest.DataWarning")


def layers(folder, cover=COVER, loss=LOSS, **grid):
    return {
        "treecover": raster(folder / "cover.tif", cover.astype("uint8"), **GRID | grid),
        "lossyear": raster(folder / "lost.tif", loss.astype("uint8"), **GRID | grid),
    }


def counted(inside=True):
    """Loss and coverage within 2 km of the village, by counting pixels."""
    in_buffer = metres_apart(105 + (COLUMN + 0.5) * 0.00025, 15 - (ROW + 0.5) * 0.00025, 105.025, 14.975) <= 2000
    seen = in_buffer & inside
    return pytest.approx([100 * (LOSS[seen] > 0).mean(), seen.sum() / in_buffer.sum()], rel=1e-4)


def loss_and_coverage(**options):
    asked = {"last_year": 2023, "years": 2020, "radii_km": 2, "lags": 5, "min_cover": 0}
    return forest_metrics(VILLAGE, **asked | options)[["value", "coverage"]].iloc[0].tolist()


def test_a_stack_from_earth_engine(tmp_path):
    path = stack(
        tmp_path / "hansen.tif", {"treecover2000": COVER, "loss": LOSS > 0, "lossyear": LOSS}, "uint16", **GRID
    )
    with gathering_facts() as facts:
        assert loss_and_coverage(treecover=path, lossyear=path) == counted()
    facts = [fact for fact in facts if "hansen.tif" in fact["name"]]
    assert [fact["bands"] for fact in facts if fact.get("bands")] == [["treecover2000"], ["lossyear"]]
    spreads = {each["quantity"]: set(each["ranked"]) for fact in facts if (each := fact.get("values"))}
    assert spreads == {"tree cover in 2000": {80}, "year of loss": {2018}}
    with refused("hansen.tif#loss", "yes/no"):
        loss_and_coverage(treecover=path, lossyear=f"{path}#loss")
    with refused("given as `treecover`", "says lossyear"):
        loss_and_coverage(treecover=f"{path}#3", lossyear=f"{path}#1")


def test_loss_in_a_single_row_is_stated(tmp_path):
    with gathering_facts() as facts:
        loss_and_coverage(**layers(tmp_path, loss=LOSS * (ROW == 37)))
    years = [each["ranked"] for fact in facts if (each := fact.get("values")) and each["quantity"] == "year of loss"]
    assert max(map(len, years)) > 0


def test_a_folder_with_every_layer(tmp_path):
    every = {"first": COVER, "gain": LOSS > 0, "last": COVER, "lossyear": LOSS, "treecover2000": COVER}
    for name, values in every.items():
        raster(tmp_path / f"Hansen_GFC-2023-v1.11_{name}_20N_100E.tif", values.astype("uint8"), **GRID)
    assert loss_and_coverage(treecover=tmp_path, lossyear=tmp_path) == counted()
    with refused("Hansen's layer `first`"):
        loss_and_coverage(treecover=tmp_path / "*first*", lossyear=tmp_path)


def test_the_yes_or_no_band_is_no_loss_year(tmp_path):
    with refused("lost.tif", "only 0 and 1"):
        loss_and_coverage(**layers(tmp_path, loss=(LOSS > 0) & (ROW > 150)))
    # Loss in 2001 is real when later years follow further down.
    assert loss_and_coverage(**layers(tmp_path, loss=np.where(ROW < 199, LOSS > 0, 5)))[0] == 0


def test_coarse_cells_a_mask_and_a_great_loss_are_doubted(tmp_path):
    with pytest.warns(DataWarning, match="cell size of 276.* can overstate loss"):
        loss_and_coverage(**layers(tmp_path, cell=0.0025))
    with pytest.warns(DataWarning, match="only to 1%.*not a mask"):
        loss_and_coverage(**layers(tmp_path, cover=COVER > 0))
    with pytest.warns(DataWarning, match="forest loss of 5\\d.*% of the land in one year"):
        loss_and_coverage(**layers(tmp_path, loss=18 * ((ROW + COLUMN) % 20 < 11)))


@pytest.mark.parametrize(
    ("inside", "outline"),
    [(COLUMN < 100, (105, 14.95, 105.025, 15)), (ROW < 100, (105, 14.975, 105.05, 15))],
    ids=["west", "north"],
)
def test_a_clip_padded_with_zeros(tmp_path, inside, outline):
    clipped = layers(tmp_path, COVER * inside, LOSS * inside)
    with pytest.warns(DataWarning, match="margin of zeros"):
        loss_and_coverage(**clipped)
    border = gpd.GeoDataFrame(geometry=[shapely.box(*outline)], crs=4326)
    with pytest.warns(DataWarning) as warned:
        assert loss_and_coverage(**clipped, border=border) == counted(inside)
    assert any("only zeros outside the border" in str(each.message) for each in warned)


def test_bare_land_and_padding_out_of_reach_draw_no_warning(tmp_path):
    scattered_trees = np.random.default_rng(0).random(COVER.shape) < 0.01
    loss_and_coverage(**layers(tmp_path, COVER * scattered_trees * (ROW > 10)))
    in_circle = np.hypot(ROW - 100, COLUMN - 100) < 80
    assert loss_and_coverage(**layers(tmp_path, COVER * in_circle, LOSS * in_circle))[1] == 1


@pytest.mark.parametrize("beyond", ["no data", "water"])
def test_map_cells_off_the_land_are_empty(tmp_path, beyond):
    """The last column of land is all lost, so a circle that holds little else would be the map's peak."""
    loss = np.where(COLUMN == 99, 18, LOSS)
    if beyond == "water":
        mask = raster(tmp_path / "mask.tif", (1 + (COLUMN >= 100)).astype("uint8"), **GRID)
        given = layers(tmp_path, loss=loss) | {"datamask": mask}
    else:
        given = layers(tmp_path, np.where(COLUMN < 100, COVER, 255), loss, nodata=255)
    forest_maps(tmp_path / "maps", **given, last_year=2023, years=2020, map_radius_km=1, map_cell_m=30)
    lost = read(tmp_path / "maps/loss_2015-2019_1km.tif")
    np.testing.assert_array_equal(np.isnan(lost), COLUMN >= 100)
    assert np.nanmax(lost) < 9


def test_a_huge_map_radius_finishes_or_is_refused_at_once(tmp_path):
    asked = {"last_year": 2023, "years": 2020, "map_radius_km": 500}
    with pytest.warns(DataWarning, match="too little of any circle of 500 km"):
        forest_maps(tmp_path / "maps", **layers(tmp_path), **asked)
    assert read(tmp_path / "maps/coverage_500km.tif").item() == pytest.approx(5.38 * 5.53 / (np.pi * 500**2), rel=0.01)
    with refused("would take too long", "`map_cell_m"):
        forest_maps(tmp_path / "b", **layers(tmp_path, *np.tile([COVER, LOSS], (1, 20, 1))), **asked, map_cell_m=30)
