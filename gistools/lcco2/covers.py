"""The covers, their names and their unit values."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.coefficients import published, replaced
from gistools._core.crs import projected
from gistools._core.messages import Term, message
from gistools._core.problems import InputError, Problems, suggest
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import fold

Mixes = Mapping[str, Mapping[str, float]]

CANOPY = "tree_canopy"
STREET_CLASSES = ("arterial", "collector", "local")
CO2_PER_CARBON = 44 / 12
_OTHER_NAMES = {
    "森林": "forest",
    "草地": "grass",
    "芝地": "grass",
    "裸地": "grass",
    "草地・芝地・裸地": "grass",
    "樹冠": CANOPY,
    "neighborhood_park": "neighbourhood_park",
}


def cover_table(unit_values_kg_c_m2: Mapping[str, float] | None = None) -> pd.DataFrame:
    """The paper's covers, by name: ``kg_c_m2`` over 50 years, ``group``, ``title_ja``, ``floors``.

    ``canopy_share`` is the share of a cover that its value takes to be under trees already.
    ``unit_values_kg_c_m2`` replaces the values of the covers that it names, in either language.
    """
    table = published("lcco2", "covers").set_index("cover")
    own = {english(name): value for name, value in (unit_values_kg_c_m2 or {}).items()}
    values = replaced(table["kg_c_m2"], own, "unit_values_kg_c_m2")
    if wrong := [name for name, value in own.items() if not math.isfinite(value)]:
        raise InputError(f"unit_values_kg_c_m2.{wrong[0]} is not a number. Give it one.")
    return table.assign(kg_c_m2=values)


def _bare(name: object) -> str:
    return re.sub(r"[-_・、,()]", "", fold(name))


@cache
def _spellings() -> dict[str, str]:
    titles = published("lcco2", "covers").set_index("cover")["title_ja"]
    names = {spelt: name for name, title in titles.items() for spelt in (name, title)}
    return {_bare(spelt): name for spelt, name in (names | _OTHER_NAMES).items()}


def english(name: str) -> str:
    """A cover's own name, whatever the language, case and punctuation. Other names stay."""
    return _spellings().get(_bare(name), name)


def _nearest(name: str, others: Iterable[str] = ()) -> str:
    covers = cover_table()
    return suggest(name, [*others, *(covers.index if name.isascii() else covers["title_ja"])])


def _families() -> dict[str, list[str]]:
    covers = cover_table()
    families = {str(group): list(rows.index) for group, rows in covers.groupby("group")}
    for word in (*STREET_CLASSES, "park"):
        families[word] = [name for name in covers.index if word in name.split("_")]
    return families


def titled(name: str) -> str:
    """A cover or a family, for a report. Elsewhere the word "road" stands for its traffic."""
    return message("lcco2.roads") if name == "road" else Term(name)


def in_brief(names: list[str]) -> list[str]:
    """The reverse of ``selected``: a family's name in place of all its covers."""
    for family, members in _families().items():
        if len(members) > 1 and set(members) <= set(names):
            names = list(dict.fromkeys(family if name in members else name for name in names))
    return names


def selected(names: Iterable[str]) -> list[str]:
    """The covers that these names stand for: covers, groups, ``park`` or classes of street."""
    covers, families = cover_table(), _families()
    found = []
    for name in names:
        if english(name) not in covers.index and fold(name) not in families:
            raise InputError(f"the cover '{name}' is unknown. {_nearest(name, families)}")
        found += families.get(fold(name), [english(name)])
    return list(dict.fromkeys(found))


def compositions(covers: pd.DataFrame, mixes: Mixes | None) -> pd.DataFrame:
    """The share of each cover (columns) in every cover and mix (rows)."""
    rows = {name: {name: 1.0} for name in covers.index}
    problems = Problems()
    for name, parts in (mixes or {}).items():
        shares: dict[str, float] = {}
        for cover, share in parts.items():
            shares[english(cover)] = shares.get(english(cover), 0) + share
        unknown = [cover for cover in shares if cover not in covers.index]
        for cover in unknown:
            problems.add(f"mixes.{name} has no cover '{cover}'. {_nearest(cover)}")
        if fold(english(name)) in map(fold, rows):
            problems.add(f"mixes.{name} has the name of a cover or a mix. Give it another name.")
        if unknown:
            continue
        ground = sum(share for cover, share in shares.items() if cover != CANOPY)
        if abs(ground - 1) > 1e-6 or not all(0 <= share <= 1 for share in shares.values()):
            problems.add(
                f"the shares in mixes.{name} sum to {ground:g} without the canopy. "
                "Give fractions from 0 to 1 that sum to 1."
            )
        rows[name] = shares
    problems.raise_any()
    names = covers.index.tolist()
    table = np.array([[row.get(name, 0) for name in names] for row in rows.values()], float)
    return pd.DataFrame(table, list(rows), covers.index)


def layer_of(land_use: pd.DataFrame) -> str:
    """The catalogue's entry for polygons, or for a table of areas."""
    return "land_use" if isinstance(land_use, gpd.GeoDataFrame) else "land_use_areas"


def checked(land_use: pd.DataFrame) -> pd.DataFrame:
    """Valid polygons in a metric CRS, or a valid table of areas."""
    if isinstance(land_use, gpd.GeoDataFrame):
        return projected(conform(land_use, "land_use", ["cover"]))
    return conform(land_use, "land_use_areas", ["cover", "area_m2"])


def cover_names(land_use: pd.DataFrame, known: pd.Index) -> pd.Series:
    """Each row's cover as it stands in ``known``. An unknown one is refused."""
    given, folded = land_use["cover"], {fold(name): name for name in known}
    names = {cover: folded.get(fold(english(cover))) for cover in given.unique()}
    problems = Problems()
    for cover in [cover for cover, name in names.items() if name is None][:20]:
        problems.add(
            f"{source_of(land_use, 'land_use')}: the cover '{cover}' of "
            f"{rows_named(land_use, given == cover, layer_of(land_use))} is unknown. "
            + _nearest(cover, known.difference(cover_table().index))
        )
    problems.raise_any()
    return given.map(names)
