"""The methods in words, filled with the settings that were used; the credits; and the versions."""

import platform
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import PureWindowsPath
from typing import Any

from geoforest import __version__
from geoforest.io.catalog import catalog_entry
from geoforest.report._results import Results

_TEXT = {
    "forest": (
        "Tree cover and forest loss were measured {where} for {years}, over the previous"
        " {lags} years, with pixels weighted by their true area."
    ),
    "travel": (
        "Travel time {direction} the nearest facility is that of the fastest route over a grid with {neighbours} "
        "neighbours to each cell."
    ),
    "covariates": ("Covariates were taken {around} each village."),
    "registry": (
        "Registry records were matched to the gazetteer by name within district; doubtful names were left for review."
        " Months without a report are missing, not zero."
    ),
    "seeking": ("Treatment seeking was modelled by logistic regression on travel time with a village intercept."),
    "scan": (
        "Cases were modelled by negative binomial additive models fitted by REML, with smooths of place, time, "
        "baseline cover and the covariates given{own}, and village intercepts. Monthly counts were also adjusted for "
        "incidence in the previous {previous_months} months. {shock_terms} Intervals are at level {confidence}; "
        "adjustment for the number of models is Bonferroni's."
    ),
    "survey": (
        "Survey shares are design-based, among adults aged {adult_age} and over, and were applied to a population of "
        "{population} with {kind} intervals."
    ),
    "link": (
        "Records were matched on {fields}, allowing {age_tolerance} years of age and {education_tolerance} in level "
        "of education. {corrected}"
    ),
    "capture": (
        "Capture-recapture used log-linear models chosen by {criterion}, with profile-likelihood intervals at level "
        "{confidence}{draws}."
    ),
    "high_risk": ("High-risk forest-goers are the population size times the share of carriers with a high-risk trip."),
    "gps": (
        "GPS fixes were cleaned of spikes{by_filter} and bursts. A trip runs from leaving to re-entering "
        "{home_radius_m} m around the home."
    ),
    "cluster": ("Outdoor trips were grouped into {k} types by principal components and complete linkage."),
    "risk": ("Risk was predicted by {model} and judged by {folds}-fold cross-validation that never splits a person."),
}
_SHOCKS = (
    "Local shocks were random effects for each year: a spatial field with a range chosen by REML, and effects of the "
    "region, the village and, where known, the district."
)
_NO_SHOCKS = "The models had no terms for local shocks."
_FULL_CORRECTION = (
    "The size was corrected for chance matches, measured within each village and sex, and for errors in recalled age."
)
_CORRECTION_BETWEEN_VILLAGES = "Chance matches were measured between villages and corrected for."
# Data sets are known only by their files' names.
_KNOWN_BY = {
    "hansen": "hansen", "chirps": "chirps", "modis_lst": "mod11|myd11", "era5_land": "era5", "globcover": "globcover",
    "worldcover": "worldcover", "srtm": r"srtm|\.hgt", "worldpop": "worldpop|_ppp_", "openstreetmap": r"osm[._]",
    "malaria_atlas_friction": "friction_surface", "chelsa": "chelsa", "terraclimate": "terra_?climate",
}  # fmt: skip
_LIBRARIES = ("numpy", "scipy", "pandas", "geopandas", "rasterio", "numba", "scikit-learn", "gpboost", "lightgbm")
_MOST_FILES = 4


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        words = [_spelt(each) for each in value]
        return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
    return (
        f"{value:,g}"
        if isinstance(value, float)
        else "AIC"
        if value == "aic"
        else "BIC"
        if value == "bic"
        else str(value)
    )


def _phrases(stage: str, settings: dict[str, Any]) -> dict[str, str]:
    """The parts of a sentence whose wording depends on a setting."""
    if stage == "forest":
        around = [f"within {_spelt(settings['radii_km'])} km of each village"] * bool(settings["villages"])
        return {"where": " and ".join(around + ["in each zone"] * bool(settings.get("zones")))}
    if stage == "covariates":
        radius = settings.get("radius_km")
        return {"around": f"within {_spelt(radius)} km of" if radius else "from the cell under"}
    if stage == "scan":
        own = f" (with {_spelt(settings['adjust'])})" if settings.get("adjust") else ""
        return {"own": own, "shock_terms": _SHOCKS if settings.get("shocks") else _NO_SHOCKS}
    if stage == "survey":
        return {"kind": "logit" if settings.get("intervals") == "logit" else "delta-method"}
    if stage == "gps":
        is_detour = settings.get("spike_filter") == "detour"
        return {"by_filter": " (short detours that travel cannot explain)" if is_detour else ""}
    if stage == "capture":
        return {"draws": f" and {settings['bootstrap']} bootstrap draws" * bool(settings["bootstrap"])}
    return {}


def methods(results: Results) -> str:
    sentences = []
    for stage, text in _TEXT.items():
        if stage in results:
            settings = {"criterion": "aic", "bootstrap": 0} | results.options(stage) | results.json(stage, "clusters")
            settings |= _phrases(stage, settings)
            is_full = results.json(stage, "linkage").get("correction") == "full"
            settings["corrected"] = _FULL_CORRECTION if is_full else _CORRECTION_BETWEEN_VILLAGES
            if stage == "link" and settings["person_id"]:
                text = "Records were joined by person ids that were made elsewhere."
            sentences.append(text.format(**{key: _spelt(value) for key, value in settings.items()}))
    return " ".join(sentences)


def _input_names(results: Results, stage: str) -> list[str]:
    return [PureWindowsPath(each["path"]).name for each in results.records[stage]["inputs"]]


def credits_of(results: Results) -> Iterator[str]:
    names = {stage: _input_names(results, stage) for stage in ("forest", "travel", "covariates") if stage in results}
    for key, pattern in _KNOWN_BY.items():
        if any(re.search(pattern, name, re.IGNORECASE) for own in names.values() for name in own):
            entry = catalog_entry(key)
            yield f"{entry['title']}. {entry.get('citation', '')} Terms: {entry['licence']}"
    for stage, own in names.items():
        more = f" and {len(own) - _MOST_FILES:,} more" * (len(own) > _MOST_FILES)
        yield f"Files behind {stage}: {', '.join(own[:_MOST_FILES])}{more}."


def versions() -> str:
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    return f"geoforest {__version__} on Python {platform.python_version()}, with {libraries}."
