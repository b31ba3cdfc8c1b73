"""How much of an exposure's variation is left to tell of its effect."""

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander2d

# 25 columns: about as flexible as the models' smooth of position.
_SURFACE_DEGREES = (4, 4)
FAR_BEYOND = 3
"""A ratio is flagged if its unit is more than this many standard deviations of what is left."""


def identifying_sd(rows: pd.DataFrame, column: str) -> float:
    """The standard deviation of a village-year exposure, once the year and a smooth map are taken out.

    The models have terms for both, so only the rest tells of the exposure's effect. Tree cover within 30 km may differ
    by 20 points across a province, and yet differ from such a map by a tenth of a point.
    """
    cells = rows.drop_duplicates(["village_id", "year"]).dropna(subset=[column, "lon", "lat"])
    if cells.empty:
        return np.nan
    position = cells[["lon", "lat"]].to_numpy()
    centred = position - position.mean(axis=0)
    scaled = centred / np.maximum(np.abs(centred).max(axis=0), 1e-9)
    years = pd.get_dummies(cells["year"]).to_numpy(float)
    explained = np.hstack([years, legvander2d(scaled[:, 0], scaled[:, 1], _SURFACE_DEGREES)])
    values = cells[column].to_numpy()
    coefficients, _, rank, _ = np.linalg.lstsq(explained, values)
    if rank == len(values):  # so few villages and years that the map explains everything
        return 0.0
    left = values - explained @ coefficients
    return float(np.sqrt(left @ left / (len(values) - rank)))
