"""All that was public in a release still works, and all that is public now explains itself."""

import inspect
import json
import pkgutil
import re
from pathlib import Path
from typing import Any

import pytest
from release import interface
from release.interface import REQUIRED

from geoforest._stages import COMMANDS, SECTIONS

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("release/*.json"))}
PUBLIC = interface.public_objects()
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing) and name != "geoforest.cli.main"]
JOBS = {
    "geoforest.landscape.forest_metrics": "forest",
    "geoforest.landscape.forest_by_zone": "forest",
    "geoforest.landscape.forest_maps": "forest",
    "geoforest.landscape.loss_cover_quartiles": "forest",
    "geoforest.landscape.forest_alerts": "alerts",
    "geoforest.landscape.forest_edges": "forest",
    "geoforest.landscape.land_use": "landuse",
    "geoforest.landscape.travel_time": "travel",
    "geoforest.landscape.coverage": "coverage",
    "geoforest.landscape.covariates": "covariates",
    "geoforest.incidence.count_cases": "registry",
    "geoforest.incidence.counts_by_area": "counts",
    "geoforest.incidence.treatment_seeking": "seeking",
    "geoforest.incidence.fit_incidence": "fit",
    "geoforest.incidence.scan_forest_loss": "scan",
    "geoforest.mobility.read_fixes": "fixes",
    "geoforest.mobility.utilisation": "ud",
    "geoforest.mobility.find_trips": "gps",
    "geoforest.mobility.cluster_trips": "cluster",
    "geoforest.mobility.risk_factors": "risk",
    "geoforest.mobility.find_hotspots": "hotspots",
    "geoforest.population.survey_estimate": "survey",
    "geoforest.population.multiplier_estimate": "multiplier",
    "geoforest.population.link_records": "link",
    "geoforest.population.capture_recapture": "capture",
    "geoforest.population.high_risk_goers": "high_risk",
    "geoforest.population.nets_by_month": "nets",
    "geoforest.population.plan_capture": "plan",
}
"""The stage whose options each job's function takes."""
CORRECTED_DEFAULTS = {"spike_filter": "detour"}
"""Defaults that changed because the released one gave wrong results. The released value can still be chosen."""


def released_entries(kind):
    """Test a name and its entry, for each name of this kind in each release."""
    cases = [
        pytest.param(name, entry, id=f"{commit}-{name}")
        for commit, release in RELEASES.items()
        for name, entry in release[kind].items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


def broken_defaults(released, now):
    """What would stop an old call, or change its meaning. What was required may have gained a default."""
    faults = [f"{name} is gone" for name in released if name not in now]
    for name, default in now.items():
        if name not in released:
            if default == REQUIRED:
                faults.append(f"{name} is new, and required")
        elif released[name] not in (REQUIRED, default) and (name, default) not in CORRECTED_DEFAULTS.items():
            faults.append(f"{name} was {released[name]!r} and is {default!r}")
    return faults


def test_the_comparison_sees_each_kind_of_break():
    released = {"gone": 1, "changed": 1, "eased": REQUIRED, "hardened": None}
    now = {"changed": 2, "eased": 0, "hardened": REQUIRED, "added": 0, "demanded": REQUIRED}
    faulty = [fault.split()[0] for fault in broken_defaults(released, now)]
    assert faulty == ["gone", "changed", "hardened", "demanded"]


def test_every_release_is_held():
    assert set(RELEASES) >= {"da2e4c0", "1b463d8", "260c751"}


@released_entries("functions")
def test_a_released_call_still_means_the_same(name, released):
    now = interface.signature_of(pkgutil.resolve_name(name))
    assert now["positional"][: len(released["positional"])] == released["positional"]
    assert broken_defaults(released["defaults"], now["defaults"]) == []


@released_entries("classes")
def test_a_released_class_keeps_its_attributes(name, released):
    assert set(released) <= set(interface.attributes_of(PUBLIC[name]))


@pytest.mark.parametrize("commit", RELEASES)
def test_the_released_commands_keep_their_arguments_and_flags(commit):
    now = interface.commands()
    for name, released in RELEASES[commit]["commands"].items():
        assert now[name]["arguments"] == released["arguments"], name
        assert broken_defaults(released["flags"], now[name]["flags"]) == [], name


@released_entries("sections")
def test_a_released_study_section_keeps_its_keys(name, released):
    assert broken_defaults(released, interface.defaults_of(SECTIONS[name].options)) == []


def test_the_released_files_keep_their_columns(demo, tmp_path):
    now = interface.outputs(demo.folder, tmp_path)
    for commit, release in RELEASES.items():
        assert [name for name in release["outputs"] if name not in now] == [], commit
        lost = {name: set(columns) - set(now[name]) for name, columns in release["outputs"].items()}
        # These columns are named after the answers that ranked second and third, by chance, in the releases' demo.
        lost["risk/strata.csv"] -= {"motorbike is no", "group_size >= 4"}
        assert {name: columns for name, columns in lost.items() if columns} == {}, commit


def test_every_stage_has_a_function():
    assert set(JOBS.values()) == set(COMMANDS)


@pytest.mark.parametrize("name", JOBS)
def test_a_job_has_every_option_in_its_signature_with_the_same_default(name):
    in_signature = interface.signature_of(PUBLIC[name])["defaults"]
    options = interface.defaults_of(COMMANDS[JOBS[name]].options)
    assert [option for option in options if option not in in_signature] == []
    # What is required differs: the command needs villages or zones, and each function needs its own.
    pairs = {option: (default, in_signature[option]) for option, default in options.items()}
    differing = [option for option, pair in pairs.items() if REQUIRED not in pair and pair[0] != pair[1]]
    assert differing == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_describes_each_parameter_and_the_result_and_has_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    headings = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n    \S", text, re.MULTILINE)
    described = {parameter for heading in headings for parameter in heading.split(", ")}
    parameters = inspect.signature(PUBLIC[name]).parameters
    assert [parameter for parameter in parameters if parameter not in described] == []
    assert "\nReturns\n-------\n" in text
    assert "\n>>> " in text


def test_each_function_of_a_subject_names_keywords_and_not_flags():
    """`@public` respells the messages."""
    of_subjects = [name for name in FUNCTIONS if name.split(".")[1] in interface.SUBJECTS]
    assert [name for name in of_subjects if not hasattr(PUBLIC[name], "__wrapped__")] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_type_checker_can_check_every_parameter(name):
    signature = inspect.signature(PUBLIC[name])
    for parameter in signature.parameters.values():
        assert parameter.kind != parameter.VAR_KEYWORD
        assert parameter.annotation not in (parameter.empty, Any, "Any"), parameter.name
    assert signature.return_annotation is not signature.empty
