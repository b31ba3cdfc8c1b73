"""Matching the villages that clerks wrote to the gazetteer. What is not certain is left for the user."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd
from rapidfuzz import fuzz, process

from geoforest._core.errors import InputError, some, suggest
from geoforest.incidence._registry.place_names import sound, spellings
from geoforest.incidence._registry.review import NO_VILLAGE, name_keys

_SIMILAR = 70
_CANDIDATES = 3
_PLACE = ["province", "district", "village"]


class _Index:
    """Villages by the spelling and by the sound of some of their columns."""

    def __init__(self, names: pd.DataFrame, *, district: bool = False) -> None:
        self._district = district
        self.spelt: dict[str, set[str]] = defaultdict(set)
        self.sounding: dict[str, set[str]] = defaultdict(set)
        named = defaultdict(set)
        for village_id, *own in names.astype(object).itertuples():
            for name in own:
                named[name].add(village_id)
        for name, ids in named.items():
            for spelling in spellings(name, district=district):
                self.spelt[spelling] |= ids
                self.sounding[sound(spelling)] |= ids

    def find(self, name: str) -> tuple[set[str], set[str]]:
        """Those that are spelt the same, and those that sound the same."""
        forms = spellings(name, district=self._district)
        return (
            set().union(*(self.spelt.get(form, ()) for form in forms)),
            set().union(*(self.sounding.get(sound(form), ()) for form in forms)),
        )


class Matcher:
    def __init__(self, gazetteer: pd.DataFrame) -> None:
        self._all = set(gazetteer.index.tolist())
        self._villages = _Index(gazetteer[["name", "name_lao"]])
        self._districts = _Index(gazetteer[["district", "district_lao", "district_code"]], district=True)
        self._provinces = _Index(gazetteer[["province"]], district=True)
        self._described = {
            row[0]: row[1:] for row in gazetteer[["name", "name_lao", "district"]].astype(object).itertuples()
        }
        self._sounds: dict[str, set[str]] = defaultdict(set)
        for key, ids in self._villages.sounding.items():
            for each in ids:
                self._sounds[each].add(key)
        # A spreadsheet drops the zeros that lead a code.
        short = pd.Series(gazetteer.index, gazetteer.index.str.casefold().str.lstrip("0"))
        self._ids = short[~short.index.duplicated(keep=False)].to_dict()

    def village_id(self, text: str) -> str | None:
        return text if text in self._all else self._ids.get(text.casefold().lstrip("0")) if text else None

    def in_district(self, name: str, province: str = "") -> set[str]:
        exact, alike = self._districts.find(name)
        if name.isdigit() and not exact:
            exact = set().union(
                *(ids for key, ids in self._districts.spelt.items() if key.lstrip("0") == name.lstrip("0"))
            )
        return ((exact or alike) & self._provinces.find(province)[1]) or exact or alike

    def match(self, province: str, district: str, village: str, by_district: bool) -> tuple[str, list[str]]:
        """The status, and the village or else the candidates."""
        within = self.in_district(district, province) if by_district else self._all
        if (code := self.village_id(village)) is not None and (code in within or not district):
            return "code", [code]
        exact, alike = (ids & (within or self._all) for ids in self._villages.find(village))
        # Lao script tells apart names that sound alike. Roman letters do not: clerks write Xai and Xay as they please.
        found = exact if exact and not village.isascii() else alike
        if code is not None and not found:
            return "in another district" if within else "district not found", [code]
        if not within:
            return "district not found", sorted(found) or self._similar(village, self._all)
        if len(found) == 1:
            return "exact" if exact else "spelling", list(found)
        if found:
            return "ambiguous", sorted(found)
        if similar := self._similar(village, within):
            return "doubtful", similar
        elsewhere = sorted(self._villages.find(village)[1])
        return "in another district" if elsewhere else "not found", elsewhere

    def contradicts(self, village_id: str, village: str) -> bool:
        """Whether the name is that of other villages, and not of this one."""
        alike = self._villages.find(village)[1]
        return bool(alike) and village_id not in alike

    def _similar(self, village: str, ids: set[str]) -> list[str]:
        choices = [(key, each) for each in sorted(ids) for key in sorted(self._sounds[each])]
        own = sound(max(spellings(village), key=len, default=""))
        best = process.extract(own, [key for key, _ in choices], scorer=fuzz.ratio, score_cutoff=_SIMILAR, limit=6)
        return list(dict.fromkeys(choices[position][1] for _, _, position in best))[:_CANDIDATES]

    def describe(self, ids: Iterable[str]) -> str:
        rows = ((each, *self._described[each]) for each in list(ids)[:10])
        return "; ".join(" ".join(filter(None, (*names, district and f"({district})"))) for *names, district in rows)


def match_names(records: pd.DataFrame, matcher: Matcher, decisions: pd.DataFrame, by_district: bool) -> pd.DataFrame:
    """A row for each name, by key, with its village_id or none. `records` gains the column `key`."""
    written = records[_PLACE]
    distinct = written.drop_duplicates().sort_values(_PLACE)
    distinct["key"] = name_keys(distinct)
    records["key"] = written.merge(distinct, how="left")["key"].to_numpy()
    names = distinct.drop_duplicates("key").set_index("key")
    # A decision on a name that is no longer in the registry is kept for when it returns.
    names = pd.concat([names, decisions.loc[~decisions.index.isin(names.index), _PLACE]])
    rows = []
    for key, province, district, village in names.itertuples():
        status, ids = matcher.match(province, district, village, by_district) if village else ("no village", [])
        chosen = ids[0] if status in ("code", "exact", "spelling") else ""
        shared = ids if status == "ambiguous" else []
        if key in decisions.index:
            status, chosen = "reviewed", _decided(decisions["village_id"][key], village, matcher)
        rows.append((status, matcher.describe(ids), chosen, shared))
    names = names.join(pd.DataFrame(rows, names.index, ["status", "candidates", "village_id", "open_to"]))
    names["records"] = records.groupby("key")["patients"].sum().reindex(names.index, fill_value=0)
    return names


def _decided(answer: str, village: str, matcher: Matcher) -> str:
    found = matcher.village_id(answer) or (NO_VILLAGE if answer.casefold() == NO_VILLAGE else None)
    if found is None:
        raise InputError(
            f"The review gives '{answer}' for '{village}', and the gazetteer has no such village_id. Copy an id from "
            f"candidates, or write {NO_VILLAGE}."
        )
    return found


def chosen_districts(names: Iterable[str], matcher: Matcher, gazetteer: pd.DataFrame) -> set[str]:
    found = {name: matcher.in_district(name) for name in names}
    if unknown := [name for name, ids in found.items() if not ids]:
        hint = suggest(unknown[0], sorted(set(gazetteer["district"])))
        raise InputError(f"--districts: the gazetteer has no {some(map(repr, unknown))}. {hint}")
    return set().union(*found.values())
