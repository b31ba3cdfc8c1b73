"""The list of villages that patients are matched to."""

import pandas as pd

from geoforest._core.errors import InputError
from geoforest._core.facts import describe_column
from geoforest.incidence._registry.options import RegistryOptions
from geoforest.incidence._shared.by_village import open_villages, read_regions, village_column

_NAMES = {"name": ("villagename", "village", "nameen"), "name_lao": ("villagelao", "laoname", "villagenamelao")}


def read_gazetteer(options: RegistryOptions) -> pd.DataFrame:
    """Indexed by village_id. Every column is text, and empty where the file has none."""
    table = open_villages(options, "villages", ("district", "name"))
    column = village_column(table)
    ids = table.ids(column)
    table.refuse_repeats(ids, column)
    found = {
        "name": table.find("name") if "name" in table.renamed else table.named("name", *_NAMES["name"]),
        "name_lao": table.find("name_lao", _NAMES["name_lao"]),
        "district": table.find("district") if "district" in table.renamed else table.named("district", "districtname"),
        "district_lao": table.find("district_lao"),
        "district_code": table.named("districtcode", "districtid"),
        "province": table.find("province"),
        "facility_id": table.find("facility_id", ["facility"]),
    }
    for role, column_of_role in found.items():
        if column_of_role is not None:
            describe_column(table.name, role, table.header[column_of_role])
    texts = {role: "" if place is None else table.text(place) for role, place in found.items()}
    villages = pd.DataFrame(texts, index=ids.index)
    villages = villages.set_axis(pd.Index(ids, name="village_id"))
    villages["district"] = villages["district"].where(villages["district"] != "", villages["district_code"])
    if (villages["district"] == "").any() and (villages["district"] != "").any():
        lacking = villages.index[villages["district"] == ""][0]
        raise InputError(f"{table.name}: the village {lacking} has no district. Fill it in.")
    regions = read_regions(table)
    return villages.assign(region="" if regions is None else regions).sort_index()
