"""The road census's table of sections (箇所別基本表), with lines or joined to them."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.messages import Column, message
from gistools._core.problems import InputError, assume, counted, counted_rows, listing, unheard
from gistools._core.validate import source_of
from gistools._core.values import as_keys, as_numbers, find_column, fold
from gistools.io.formats.archive import TEXT_TABLES
from gistools.io.formats.table import read_table
from gistools.io.overrides import BASIS
from gistools.io.sources.census.carriageways import shared_out
from gistools.io.sources.census.hours import TYPICAL_RATIO
from gistools.io.sources.members import Member
from gistools.io.sources.protocol import Request, Source

SECTION = "交通調査基本区間番号"
_SIDES = {"up": "上り", "down": "下り"}
# Patterns for whole headers without their punctuation, as in 2015 and 2021. The English names are
# those of a processed copy of the 2021 sections. An earlier survey's figures match none of them.
_HEADERS = {
    "day": "24時間自動車類交通量上下合計合計台?|vehicles24h",
    "day_small": "24時間自動車類交通量上下合計小型車台?",
    "day_large": "24時間自動車類交通量上下合計大型車台?",
    "daytime": "昼間12時間自動車類交通量上下合計合計台?",
    "daytime_small": "昼間12時間自動車類交通量上下合計小型車台?",
    "daytime_large": "昼間12時間自動車類交通量上下合計大型車台?",
    "heavy_percent": "昼間12時間大型車混入率",
    "heavy_share": "heavyshare12h",
    "width": "(幅員構成)?車道幅員m?",
    "lanes": "車線数|lanes",
    "limit": "指定最高速度(kmh)?",
    "length_km": "区間延長(km)?",
    "one_way": "一方通行フラグ",
    "motor_road": "自動車専用道路の別",
}
for _en, _ja in _SIDES.items():
    _HEADERS |= {
        _en: f"{_ja}24時間自動車類交通量合計台?|{_en}24h",
        f"speed_{_en}": f"昼間12時間平均旅行速度(時間帯別交通量加重)?{_ja}(kmh)?",
        f"peak_{_en}": f"(朝夕)?混雑時{_ja}旅行速度(合計)?(kmh)?|speedpeak{_en}",
        f"off_peak_{_en}": f"昼間非混雑時{_ja}旅行速度(合計)?(kmh)?|speedday{_en}",
    }
_OF_ROUTE = ("volume_veh_day", "heavy_share", "speed_kmh")
_PEAK_SHARE = 4 / 12  # of the daytime: 7:00 to 9:00, and 17:00 to 19:00
# A section's third digit is its type of road. These are the like classes of OpenStreetMap.
_CLASSES = ("motorway", "motorway", "trunk", "primary", "primary", "secondary", "secondary")


class Sections(Source):
    kind, credit = "road census sections", message("sources.credit_census")

    def opens(self, file: Path, request: Request) -> bool:
        """Its last columns repeat the names of its first, which would leave a choice of key."""
        if file.suffix.lower() not in TEXT_TABLES or not file.is_file():
            return False
        heads = (head for head in Member(file).heads() if SECTION in head)
        names = (re.split(r"""[\s,;"\ufeff]+""", head) for head in heads)
        return any(cells.count(SECTION) > 1 for cells in names)

    def read(self, files: list[Path], request: Request, source: str) -> pd.DataFrame:
        with unheard():
            table = read_table(files[0], source, encoding=request.encoding, decimal=request.decimal)
        return table.drop(columns=[f"{name}_2" for name in table], errors="ignore")

    def made(self, frame: pd.DataFrame) -> bool:
        names = _columns(frame)
        if "vehicles_24h" in frame:
            return "section_id" in frame and "heavy_share" in names
        return bool(names.keys() & {"day", "daytime", "day_small", "daytime_small"})

    def recognised(self, frame: pd.DataFrame, request: Request) -> pd.DataFrame:
        """In a table, the rows that repeat a section only because its line had several parts."""
        if isinstance(frame, gpd.GeoDataFrame) or SECTION not in frame or not self.made(frame):
            return frame
        return frame[~frame.astype(str).duplicated()]

    def translated(self, frame: pd.DataFrame, request: Request) -> pd.DataFrame:
        if request.name not in ("roads", "traffic_counts") or "carriageway_share" in frame:
            return frame
        if self.made(frame):
            section = find_column(frame, SECTION, "section_id")
            sections = as_keys(frame[section]).str.zfill(11) if section else None
            figures = _figures(frame)
            frame = _with_values(frame, figures, sections, request.name == "traffic_counts")
            stated_m = 1000 * figures["length_km"]
        elif TYPICAL_RATIO in frame and "count_section" in frame:  # joined to the hourly counts
            stated_m = pd.Series(np.nan, frame.index)
        else:
            return frame
        has_lines = isinstance(frame, gpd.GeoDataFrame) and "count_section" in frame
        return shared_out(frame, stated_m) if has_lines and request.name == "roads" else frame

    def derived(self, frame: pd.DataFrame, request: Request) -> pd.DataFrame:
        """A section that was not surveyed takes the median of its route, if a model needs it."""
        if request.name != "roads" or "count_section" not in frame or not self.made(frame):
            return frame
        route = frame["count_section"].str.extract(r"^(\d{7})\d{4}$")[0]
        for name in (name for name in _OF_ROUTE if name in request.need and name in frame):
            share = frame.get("carriageway_share", 1.0) if name == "volume_veh_day" else 1.0
            values = as_numbers(frame[name])[0]
            typical = (values / share).groupby(route).transform("median") * share
            blank = values.isna() & typical.notna()
            if name == "volume_veh_day" and {"volume_veh_12h", "day_night_ratio"} <= set(frame):
                blank &= frame[["volume_veh_12h", "day_night_ratio"]].isna().any(axis=1)
            if blank.any():
                sections = frame["count_section"][blank].unique()
                assume(
                    "sources.census_unsurveyed",
                    source=source_of(frame, "roads"),
                    column=Column(name),
                    sections=counted(len(sections), "section"),
                    which=listing(sections, 3),
                )
                frame = frame.assign(**{name: values.mask(blank, typical)})
                if name in BASIS:
                    frame[BASIS[name]] = frame[BASIS[name]].mask(blank, "class")
        return frame


def _columns(frame: pd.DataFrame) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for own in frame.columns:
        bare = re.sub(r"[\W_]", "", fold(own))
        for name, pattern in _HEADERS.items():
            if re.fullmatch(pattern, bare):
                found.setdefault(name, []).append(own)
    return found


def _figures(frame: pd.DataFrame) -> pd.DataFrame:
    """The census's numbers under short names. Files of two surveys may head them differently."""
    figures = pd.DataFrame(np.nan, index=frame.index, columns=list(_HEADERS))
    for name, columns in _columns(frame).items():
        for own in columns:
            numbers, wrong = as_numbers(frame[own])
            wrong = (wrong | (numbers < 0)) & (name not in ("one_way", "motor_road", "lanes"))
            if wrong.any():
                places = pd.Index(frame[SECTION]) if SECTION in frame else frame.index
                rows, first = counted_rows(places, wrong, "row"), frame[own][wrong].iloc[0]
                raise InputError(
                    f"{own} is not a number of 0 or more in {rows}: '{first}'. Correct it, or "
                    "download the road census again."
                )
            figures[name] = figures[name].fillna(numbers)
    return figures


def _with_values(
    frame: pd.DataFrame, figures: pd.DataFrame, sections: pd.Series | None, as_counts: bool
) -> pd.DataFrame:
    """The frame with the census's values in its blanks. The census writes 0 for no survey."""
    given = figures.where(figures > 0)
    day, daytime = (
        given[name].fillna(given[f"{name}_small"] + figures[f"{name}_large"])
        for name in ("day", "daytime")
    )
    heavy = (figures["day_large"] / day).fillna(figures["daytime_large"] / daytime)
    heavy = heavy.fillna(figures["heavy_percent"] / 100).fillna(figures["heavy_share"])
    values = {
        "volume_veh_day": day,
        "volume_veh_12h": daytime,
        "heavy_share": heavy.where(day.notna() | daytime.notna()),
        "speed_kmh": _mean_speed(given),
        "speed_limit_kmh": given["limit"],
        "width_m": given["width"],
        "lane_count": given["lanes"],
    }
    if sections is not None:
        road_type = pd.to_numeric(sections.str.extract(r"^\d\d([1-7])\d{8}$")[0])
        values |= {"count_section": sections, "expressway": (road_type <= 2).where(road_type > 0)}
        if as_counts:
            values["highway"] = road_type.map(dict(enumerate(_CLASSES, 1)))
            # Other maps disagree on whether a national road for cars only is an expressway.
            values["expressway"] = values["expressway"].mask(
                (road_type > 2) & (figures["motor_road"] > 0)
            )
    if as_counts:  # which way a one-way section goes is left to the roads
        two_way = (figures["one_way"] == 0) | (given["up"].notna() & given["down"].notna())
        values["oneway"] = pd.Series(0.0, frame.index).where(two_way)
    if "day_night_ratio" in frame:
        ratio = frame["day_night_ratio"]
        frame = frame.assign(day_night_ratio=ratio.mask(as_numbers(ratio)[0] == 0))
    for name, census in values.items():
        if census.notna().any():
            own = frame.get(name, census)
            frame = frame.assign(**{name: own.where(own.notna(), census)})
    return frame


def _mean_speed(given: pd.DataFrame) -> pd.Series:
    """The daytime's speed, as the mean over the directions that keeps their vehicle-hours."""
    paces = {}
    for side in _SIDES:
        peak, off_peak = 1 / given[f"peak_{side}"], 1 / given[f"off_peak_{side}"]
        by_period = (
            (_PEAK_SHARE * peak + (1 - _PEAK_SHARE) * off_peak).fillna(off_peak).fillna(peak)
        )
        paces[side] = (1 / given[f"speed_{side}"]).fillna(by_period)
    up = (given["up"] / (given["up"] + given["down"])).fillna(0.5)
    return 1 / (up * paces["up"] + (1 - up) * paces["down"]).fillna(paces["up"]).fillna(
        paces["down"]
    )
