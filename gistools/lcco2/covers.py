"""The covers and their unit values."""

from collections.abc import Mapping

import pandas as pd

from gistools._coefficients import published, replaced
from gistools._problems import Problems, suggest
from gistools._validate import rows_named, source_of
from gistools._values import fold

Mixes = Mapping[str, Mapping[str, float]]


def cover_table(unit_values_kg_c_m2: Mapping[str, float] | None = None) -> pd.DataFrame:
    """The paper's covers, by name: ``kg_c_m2`` over 50 years, ``group`` and ``title_ja``.

    ``unit_values_kg_c_m2`` replaces the values of the covers that it names.
    """
    table = published("lcco2", "covers").set_index("cover")
    values = replaced(table["kg_c_m2"], unit_values_kg_c_m2, "unit_values_kg_c_m2")
    return table.assign(kg_c_m2=values)


def compositions(covers: pd.DataFrame, mixes: Mixes | None) -> pd.DataFrame:
    """The share of each cover (columns) in every name that land use may carry (rows)."""
    rows = {name: {name: 1.0} for name in covers.index}
    rows |= {fold(title): {name: 1.0} for name, title in covers["title_ja"].items()}
    problems = Problems()
    for name, parts in (mixes or {}).items():
        shares = {fold(cover): share for cover, share in parts.items()}
        unknown = [cover for cover in shares if cover not in covers.index]
        for cover in unknown:
            problems.add(f"mixes.{name} has no cover '{cover}'. {suggest(cover, covers.index)}")
        if fold(name) in rows:
            problems.add(f"mixes.{name} has the name of a cover. Give the mix another name.")
        if unknown:
            continue
        ground = sum(v for cover, v in shares.items() if covers.loc[cover, "group"] != "canopy")
        if abs(ground - 1) > 1e-6 or not all(0 <= share <= 1 for share in shares.values()):
            problems.add(
                f"the shares in mixes.{name} sum to {ground:g} without the canopy. "
                "Give fractions that sum to 1."
            )
        rows[fold(name)] = shares
    problems.raise_any()
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=covers.index).fillna(0.0)


def cover_names(land_use: pd.DataFrame, known: pd.Index) -> pd.Series:
    """Each row's cover as it stands in ``known``. An unknown one is refused."""
    given = land_use["cover"]
    names = {cover: fold(cover) for cover in given.unique()}
    problems = Problems()
    for cover in [cover for cover, name in names.items() if name not in known][:20]:
        choices = [name for name in known if name.isascii() or not cover.isascii()]
        problems.add(
            f"{source_of(land_use, 'land_use')}: the cover '{cover}' of "
            f"{rows_named(land_use, given == cover, 'land_use')} is unknown. "
            + suggest(cover, choices)
        )
    problems.raise_any()
    return given.map(names)
