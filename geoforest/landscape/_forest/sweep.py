"""Sums of forest over many overlapping regions, in one pass over the pixels.

Written by hand because zonal statistics libraries read each pixel once for every buffer that holds it. Here each
row is swept once with running totals, and a region's share is the difference of the totals at the ends of its run.
"""

from typing import NamedTuple

import numba
import numpy as np

from geoforest.io.rasters.hansen import LAND, WATER, ForestBlock
from geoforest.landscape._shared.regions import Spans

# The totals: four fixed ones, then for each bin of loss years the cover lost and the area lost above each threshold.
LAND_AREA, COVER, WATER_AREA, UNSEEN_AREA, FIRST_BIN = range(5)
_at = numba.uint64  # an index that cannot be negative is not checked for it


class Tally(NamedTuple):
    """How loss is to be added up."""

    total_of_year: np.ndarray
    """For each loss code, the total at which its bin starts, or 0 to ignore it."""
    thresholds: np.ndarray


@numba.njit(cache=True, nogil=True)
def sweep(
    block: ForestBlock, areas: tuple[np.ndarray, np.ndarray], spans: Spans, tally: Tally, sums: np.ndarray
) -> None:
    """Add a block's pixels to `sums`, by region and total. `areas` are the factors of its rows and of its columns.

    In each row, every column at which a run starts or ends gets a slot. The running totals are copied to that slot
    as the sweep passes it.
    """
    cover, loss, surface = block
    row_area, column_area = areas
    span_row, span_start, span_end, span_region = spans
    total_of_year, thresholds = tally
    width = cover.shape[1]
    n_totals = sums.shape[1]
    slot_of_column = np.full(width + 1, -1, np.int32)
    snapshots = np.empty((min(width + 1, 2 * len(span_row)), n_totals))
    running = np.empty(n_totals)
    first = 0
    while first < len(span_row):
        row = _at(span_row[first])
        # This row's runs are those from `first` up to `end`.
        end = first
        slots = 0
        left = width
        right = 0
        while end < len(span_row) and span_row[end] == span_row[first]:
            for edge in (span_start[end], span_end[end]):
                if slot_of_column[edge] < 0:
                    slot_of_column[edge] = slots
                    slots += 1
            left = min(left, span_start[end])
            right = max(right, span_end[end])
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
                snapshots[_at(slot), LAND_AREA] = land
                snapshots[_at(slot), COVER] = covered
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
            before = _at(slot_of_column[span_start[span]])
            after = _at(slot_of_column[span_end[span]])
            region = _at(span_region[span])
            weight = row_area[row]
            for total in range(n_totals):
                sums[region, total] += weight * (snapshots[after, total] - snapshots[before, total])
        for span in range(first, end):
            slot_of_column[span_start[span]] = slot_of_column[span_end[span]] = -1
        first = end
