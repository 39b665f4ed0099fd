"""Which sectors a total of heat holds, and how old their unit loads are."""

from collections.abc import Collection, Mapping

import pandas as pd

from gistools._core.coefficients import published
from gistools._core.messages import DECISIVE, NOTABLE, joined, message
from gistools._core.problems import assume, warn
from gistools.heat.columns import SECTORS, Word, by_sector, sources_in

PAPER_BASIS = "loads_of_1993"
_METERED = ("waterworks", "incinerators")
_LARGEST = ("households", "commercial", "road")  # 82% of Tokyo's energy in the paper's table 5


def _floor_uses() -> list[str]:
    loads = published("heat", "unit_loads")
    names = loads["name"][loads["sector"] == "commercial"]
    return [name.removesuffix("_m2") for name in names]


def note_coverage(sources: Collection[tuple[str, str]], bases: Mapping[str, str]) -> dict[str, str]:
    """Say what the heat of these sectors and sources leaves out. Returns each sector's basis."""
    given = {sector for sector, _ in sources}
    usual = dict.fromkeys(SECTORS, PAPER_BASIS) | dict.fromkeys(_METERED, "metered")
    found = {s: bases.get(s, usual[s]) if s in given else "left_out" for s in SECTORS}
    absent = [Word(sector) for sector in SECTORS if sector not in given]
    weight = NOTABLE if given >= set(_LARGEST) else DECISIVE
    uses = {source for sector, source in sources if sector == "commercial"}
    if "" not in uses and uses and (lacking := [u for u in _floor_uses() if u not in uses]):
        floors = joined(Word(f"commercial_{use}") for use in lacking)
        absent.append(message("heat.floors_of", uses=floors))  # type: ignore[arg-type]
        weight = DECISIVE if "office" in lacking else weight
    if absent:
        warn("heat.left_out", sectors=joined(absent), weight=weight)
    if old := [s for s in SECTORS if found[s] == PAPER_BASIS and s != "people"]:
        newer = {"households", "road"} & set(old)
        assume(
            "heat.historical" if newer else "heat.still_historical", sectors=joined(map(Word, old))
        )
    return found


def heat_coverage(heat_w: pd.Series, *, bases: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Every ``sector`` with its ``heat_w``, ``share`` and ``basis``, which may be ``left_out``.

    ``heat_w`` holds totals, as for ``supply_check``. ``bases`` names the source of the unit loads
    of any sector that does not use the paper's.

    Warns
    -----
    InputWarning
        With the sectors and floor uses that the total leaves out.
    """
    totals = heat_w.groupby(level=0, sort=False).sum().to_frame().T
    found = note_coverage(sources_in(totals).values(), bases or {})
    watts = by_sector(totals).iloc[0].reindex(SECTORS)
    table = pd.DataFrame({"heat_w": watts, "share": watts / (watts.sum() or 1), "basis": found})
    return table.rename_axis("sector").reset_index()
