"""The classes of roads, and the delay where they meet."""

import numpy as np
import pandas as pd

from gistools._core.coefficients import published
from gistools._core.values import fold

MAIN, PRIMARY = 2, 4  # the lowest rank of a main road, and that of a primary one
NEW_CLASS = "secondary"  # of a line that has none, among roads that have
_ORDINARY, _EXPRESSWAY = 4, 6  # the ranks of roads without a class
# Assumed mean seconds lost on a road of higher, equal and lower rank than the one that it meets.
SIGNAL_S, GIVE_WAY_S = (8.0, 15.0, 25.0), (0.0, 3.0, 8.0)


def road_classes(roads: pd.DataFrame) -> pd.DataFrame:
    """Each road's row of ``road_classes.csv``. A road of no known class has only a ``rank``."""
    table = published("_core/network", "road_classes").set_index("highway", drop=False)
    given = pd.Series(roads.get("highway"), roads.index, dtype=object)
    kind, names = pd.factorize(given.to_numpy())
    names = list(map(fold, names))
    fast = pd.Series(roads.get("expressway", False), roads.index).fillna(False).to_numpy(bool)
    kind = np.where(kind < 0, len(names) + fast, kind)
    names += [NEW_CLASS, "motorway"] if table.index.isin(names).any() else ["", ""]
    kinds = table.reindex(names).assign(slip=[name.endswith("_link") for name in names])
    classes = kinds.iloc[kind].set_axis(roads.index)
    rank = classes["rank"].to_numpy()
    return classes.assign(
        rank=np.where(pd.isna(rank), np.where(fast, _EXPRESSWAY, _ORDINARY), rank)
    )


def junction_delays(pieces: pd.DataFrame, roads: pd.DataFrame) -> np.ndarray:
    """The minutes lost on arriving at the start and at the end of each piece of a classed road.

    Two main roads meet at signals, whether or not those are tagged. A dead end stops nobody.
    """
    road, ends = pieces["road"].to_numpy(), pieces[["start", "end"]].to_numpy()
    rank = np.where(pieces["slip"], MAIN - 1, pieces["rank"])[:, None].repeat(2, axis=1)
    nodes, is_open = ends.max() + 1, ~pieces["closed"].to_numpy()
    leads_on = np.bincount(ends[is_open].ravel(), minlength=nodes)[ends[:, ::-1]] > 1
    counts = is_open[:, None] & (leads_on | (rank >= MAIN))
    arms = pd.DataFrame({"node": ends[counts], "rank": rank[counts]})
    arms = arms.sort_values("rank", ascending=False)
    place = arms.groupby("node").cumcount().to_numpy()
    highest = np.full((3, nodes), -1.0)
    highest[place[place < 3], arms["node"][place < 3]] = arms["rank"][place < 3]
    first, second, third = highest[:, ends]
    other = np.where(rank >= second, third, first)  # the road that this one meets
    tags = pd.DataFrame(roads).reindex(columns=["from_signal", "to_signal"]).astype(float) > 0
    outer = np.column_stack([np.diff(road, prepend=-1), np.diff(road, append=-1)]) != 0
    tagged = tags.to_numpy()[road] & outer
    signal = tagged | (np.minimum(rank, other) >= MAIN)
    standing = 1 + np.sign(other - rank).astype(int)
    seconds = np.where(signal, np.take(SIGNAL_S, standing), np.take(GIVE_WAY_S, standing))
    stops = pieces["classed"] & ~pieces["expressway"]
    return seconds / 60 * ((third >= 0) | tagged) * stops.to_numpy()[:, None]
