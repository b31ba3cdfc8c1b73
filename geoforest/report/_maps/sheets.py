"""The report's still maps: which theme, which marks and which part of the area each shows."""

from collections.abc import Callable

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geoforest._core.errors import TooLittleDataError
from geoforest.incidence._on_map import MALARIA
from geoforest.landscape._on_map import ALERTS, COVER, LAND_USE_LOSS, LOSS, TRAVEL
from geoforest.mobility._on_map import NIGHTS
from geoforest.plots.mapping.explorer import explorer_html
from geoforest.plots.mapping.frame import frame_of_data
from geoforest.plots.mapping.scene import Theme
from geoforest.plots.mapping.still import draw_map, side_by_side
from geoforest.plots.style import Canvas
from geoforest.report._maps.atlas import Atlas

_NIGHT_MARGIN = 0.22
_ACTIONS = ("post", "helped", "uncovered", "cut_off", "meeting", "camp", "watched")


def _first_theme(atlas: Atlas, names: list[str], lacking: str) -> Theme:
    for name in names:
        if name in atlas.scene.themes:
            return atlas.scene.themes[name]
    raise TooLittleDataError(lacking)


def _draw(atlas: Atlas, theme: Theme, ax: Canvas, marks: tuple[str, ...] = ()) -> Axes:
    """A raster is drawn in its own CRS, so that a caller can draw over it in that."""
    scene = atlas.scene
    if theme.surface is not None:
        frame = scene.frame(theme.surface.grid.crs)
    else:
        frame = scene.close_frame() if theme.places is scene.villages else scene.frame()
    return draw_map(scene, frame, ax, theme, marks)


def cover_map(atlas: Atlas, ax: Canvas) -> Axes:
    names = [f"{COVER}, everywhere", COVER, f"{COVER}, by zone"]
    lacking = "These results have no cover to map. Run [forest] with villages or map_years."
    return _draw(atlas, _first_theme(atlas, names, lacking), ax)


def loss_map(atlas: Atlas, ax: Canvas) -> Axes:
    names = [f"{LOSS}, everywhere", LOSS, f"{LOSS}, by zone"]
    lacking = "These results have no loss to map. Run [forest] with villages or map_years."
    return _draw(atlas, _first_theme(atlas, names, lacking), ax)


def travel_map(atlas: Atlas, ax: Canvas) -> Axes:
    theme = _first_theme(atlas, [TRAVEL], "These results have no travel times. Run [travel].")
    return _draw(atlas, theme, ax, ("facility", "cut_off"))


def _cases(atlas: Atlas) -> Theme:
    lacking = "These results have no cases to map. They need counts, large enough to show, of places with a position."
    return _first_theme(atlas, [MALARIA, f"{MALARIA}, by zone"], lacking)


def incidence_map(atlas: Atlas, ax: Canvas) -> Axes:
    return _draw(atlas, _cases(atlas), ax)


def _incidence_beside_clearing(atlas: Atlas, figure: Canvas) -> Axes:
    """The clearing is of the same places as the cases, if the study measured it there."""
    cases = _cases(atlas)
    names = [f"{name}{kind}" for name in (LOSS, LAND_USE_LOSS, ALERTS) for kind in ("", ", by zone", ", everywhere")]
    clearings = [atlas.scene.themes[name] for name in names if name in atlas.scene.themes]
    if not clearings:
        return incidence_map(atlas, figure)
    clearing = next((theme for theme in clearings if theme.places is cases.places), clearings[0])
    assert isinstance(figure, Figure)
    return side_by_side(atlas.scene, figure, cases, clearing)


def night_map(atlas: Atlas, ax: Canvas) -> Axes:
    theme = _first_theme(atlas, [NIGHTS], atlas.why_no_nights)
    assert theme.surface is not None
    note = ""
    if atlas.fewest > 1:
        note = (
            f"These cells hold {atlas.share_of_nights:.0%} of the hours. Others have fewer than {atlas.fewest} people."
        )
    frame = frame_of_data(theme.surface, _NIGHT_MARGIN).coarsened(2, 2)  # close up, the rasters have no more detail
    return draw_map(atlas.scene, frame, ax, theme, ("facility", "nights"), note=note)


def action_map(atlas: Atlas, ax: Canvas) -> Axes:
    scene = atlas.scene
    if not any(scene.marks.get(kind) for kind in _ACTIONS):
        raise TooLittleDataError("These results have no place to act on. Run [coverage], [hotspots] or [alerts].")
    return draw_map(scene, scene.close_frame(), ax, None, ("facility", *_ACTIONS))


SHEETS: dict[str, Callable[[Atlas, Canvas], Axes]] = {
    "cover": cover_map,
    "loss": loss_map,
    "travel_time": travel_map,
    "incidence": _incidence_beside_clearing,
    "nights": night_map,
    "action": action_map,
}


def explorer_of(atlas: Atlas) -> Markup:
    """The explorer as a part of a page, or nothing if the results have no places."""
    return Markup(explorer_html(atlas.scene) if atlas.has_places else "")
