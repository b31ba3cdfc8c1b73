"""Sums of forest over many overlapping regions, in one pass over the pixels.

Written by hand because zonal statistics libraries read each pixel once for every buffer that holds it. Here each
row is swept once with running totals, and a region's share is the difference of the totals at the ends of its run.
"""

import numba
import numpy as np

from geoforest.io.rasters.hansen import LAND, WATER

# The totals: four fixed ones, then for each bin of loss years the cover lost and the area lost above each threshold.
LAND_AREA, COVER, WATER_AREA, UNSEEN_AREA, FIRST_BIN = range(5)
_at = numba.uint64  # an index that cannot be negative is not checked for it


@numba.njit(cache=True, nogil=True)
def sweep(
    cover: np.ndarray,
    loss: np.ndarray,
    surface: np.ndarray,
    row_area: np.ndarray,
    column_area: np.ndarray,
    span_row: np.ndarray,
    span_start: np.ndarray,
    span_end: np.ndarray,
    span_region: np.ndarray,
    total_of_year: np.ndarray,
    thresholds: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to `sums`, by region and total. `total_of_year` is where each loss code's bin starts, or 0 to ignore it."""
    width, n_totals = cover.shape[1], sums.shape[1]
    slot_of_column = np.full(width + 1, -1, np.int32)
    snapshots = np.empty((min(width + 1, 2 * len(span_row)), n_totals))
    running = np.empty(n_totals)
    first = 0
    while first < len(span_row):
        row = _at(span_row[first])
        end, slots, left, right = first, 0, width, 0
        while end < len(span_row) and span_row[end] == span_row[first]:
            for edge in (span_start[end], span_end[end]):
                if slot_of_column[edge] < 0:
                    slot_of_column[edge] = slots
                    slots += 1
            left, right = min(left, span_start[end]), max(right, span_end[end])
            end += 1

        for total in range(n_totals):
            running[total] = 0.0
        land = covered = 0.0
        column = _at(left)
        while True:
            slot = slot_of_column[column]
            if slot >= 0:
                for total in range(n_totals):
                    snapshots[_at(slot), total] = running[total]
                snapshots[_at(slot), LAND_AREA], snapshots[_at(slot), COVER] = land, covered
                if column == _at(right):
                    break
            area = column_area[column]
            if surface[row, column] == LAND:
                percent = cover[row, column]
                land += area
                covered += area * percent
                lost = total_of_year[loss[row, column]]
                if lost:
                    running[_at(lost)] += area * percent
                    for above in range(len(thresholds)):
                        running[_at(lost + 1 + above)] += area * (percent > thresholds[above])
            elif surface[row, column] == WATER:
                running[WATER_AREA] += area
            else:
                running[UNSEEN_AREA] += area
            column += _at(1)
            # Most pixels are standing land within a run, and go fastest in a loop that does nothing else.
            while slot_of_column[column] < 0 and surface[row, column] == LAND and not loss[row, column]:
                land += column_area[column]
                covered += column_area[column] * cover[row, column]
                column += _at(1)

        for span in range(first, end):
            before, after = _at(slot_of_column[span_start[span]]), _at(slot_of_column[span_end[span]])
            region, weight = _at(span_region[span]), row_area[row]
            for total in range(n_totals):
                sums[region, total] += weight * (snapshots[after, total] - snapshots[before, total])
        for span in range(first, end):
            slot_of_column[span_start[span]] = slot_of_column[span_end[span]] = -1
        first = end
