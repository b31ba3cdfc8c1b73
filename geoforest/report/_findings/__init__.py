"""The findings in plain sentences, each with the cautions that bear on it."""

from collections.abc import Callable, Iterator

from geoforest._core.facts import FEWEST_PEOPLE
from geoforest.report._findings import incidence, landscape, mobility, population
from geoforest.report._findings.wording import Line
from geoforest.report._results import Results

_TOPICS: dict[str, dict[str, Callable[[Results], Iterator[Line]]]] = {
    "Forest": {"forest": landscape.forest},
    "Access to care": {"travel": landscape.travel, "seeking": incidence.seeking},
    "Malaria": {"registry": incidence.registry, "scan": incidence.scan},
    "How many go into the forest": {
        "survey": population.survey,
        "link": population.link,
        "capture": population.capture,
        "high_risk": population.high_risk,
    },
    "Trips": {"gps": mobility.gps, "cluster": mobility.cluster, "risk": mobility.risk},
}
_GRAVE = landscape.GRAVE | incidence.GRAVE | population.GRAVE | mobility.GRAVE


def _grave(warned: dict[str, list[str]], stage: str) -> list[Line]:
    return [
        Line(each, True) for each in warned.get(stage, []) if any(phrase in each for phrase in _GRAVE.get(stage, ()))
    ]


def findings(results: Results, warned: dict[str, list[str]]) -> dict[str, list[Line]]:
    """`warned` has each stage's warnings as the report gives them."""
    found: dict[str, list[Line]] = {}
    for topic, stages in _TOPICS.items():
        for stage, lines in stages.items():
            if stage in results:
                found.setdefault(topic, []).extend([*lines(results), *_grave(warned, stage)])
            elif stage in results.too_few:
                reason = (
                    f"The results of the {stage} stage are left out, because they describe fewer than {FEWEST_PEOPLE} "
                    f"people: {results.too_few[stage]}. `geoforest report --show-people` shows them."
                )
                found.setdefault(topic, []).append(Line(reason, True))
            elif stage in results.stale:
                found.setdefault(topic, []).append(
                    Line(f"The {stage} stage is out of date, and is left out. Run the whole study again.", True)
                )
            elif stage in results.records:
                found.setdefault(topic, []).append(
                    Line(f"The {stage} stage had too little data. See Data quality.", True)
                )
    return {topic: lines for topic, lines in found.items() if lines}
