"""Which years of loss a question needs, and whether the layers have them."""

from geoforest._core.errors import InputError, warn
from geoforest.io.rasters.hansen import ForestLayers, base_year
from geoforest.landscape._forest.options import ForestOptions


def loss_window(year: int, lag: int, options: ForestOptions) -> range:
    """The years whose loss counts towards a year and lag."""
    end = year + 1 if options.include_current_year else year
    return range(end - lag, end)


def check_years(layers: ForestLayers, options: ForestOptions) -> None:
    """Refuse a window that runs past the end of the loss layer: no loss would be found there, and none is known."""
    assert layers.lossyear is not None
    name = layers.lossyear.name
    years = [*options.years, *options.map_years]
    if options.last_year is not None and layers.release_year is not None and options.last_year > layers.release_year:
        raise InputError(
            f"{name}: its name says that it ends in {layers.release_year}. Correct --last-year {options.last_year}."
        )
    last = options.last_year or layers.release_year
    if last is None:
        last = layers.largest_loss_year()
        warn(
            f"{name}: the file name tells no release, so its last year is taken to be {last}, the largest loss year "
            "in the data. Give --last-year to settle it."
        )
    needed = loss_window(max(years), 1, options)[-1]
    if needed > last:
        raise InputError(
            f"{name}: ends in {last}, but the year {max(years)} needs loss up to {needed}. Ask for years up to "
            f"{last + max(years) - needed}, use a later release, or give --last-year if the layer does run that far."
        )
    if min(years) < base_year():
        raise InputError(f"{name}: the layers start in {base_year()}, so {min(years)} is unknown. Ask for later years.")
