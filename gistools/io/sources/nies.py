"""The annual values and the stations of NIES's database of Japan's air monitors."""

import re
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gistools._core.messages import message
from gistools._core.problems import (
    InputError,
    assume,
    counted,
    listing,
    located,
    require_choice,
    warn,
)
from gistools._core.validate import source_of
from gistools._core.values import as_keys, as_numbers, as_text, find_column, plain
from gistools.io.formats.table import read_rows
from gistools.io.sources.members import Member, members
from gistools.io.sources.protocol import Request, Source

_ANNUAL, _STATIONS = "測定局コード", "国環研局番"  # the key in each kind of file
_ITEM, _YEAR = "項目コード_英数字", "測定年度"
_TYPES = {"1": "general", "2": "roadside"}
_USUAL = {"background_monitors": "general", "receptors": "roadside"}
_LAYERS = (*_TYPES.values(), "all")
_ITEMS = {"NO2": "no2_ppm", "NOX": "nox_ppm", "OX": "o3_ppm", "SPM": "spm_ug_m3"}
_ITEMS |= dict.fromkeys(["PM25", "PM2.5"], "pm25_ug_m3")
_UNITS = {"ppm": 1, "ppb": 0.001, "mg/m3": 1000, "μg/m3": 1, "ug/m3": 1}
# A year counts in Japan's evaluation with 6,000 hours, or 250 days. Oxidant's day has 15 hours.
_ENOUGH = {"測定時間(時間)": 6000, "昼間測定時間(時間)": 6000 * 15 / 24, "有効測定日数(日)": 250}
_ABOUT = {"name": "測定局名", "prefecture": "都道府県名", "municipality": "市区町村名"}
_ABOUT |= {"municipality_code": "市区町村コード"}


class Monitors(Source):
    kind, credit, pooled = "NIES monitors", message("sources.credit_nies"), True
    roles = ("background_monitors",)

    def opens(self, file: Path, request: Request) -> bool:
        return (request.name in _USUAL or request.layer in _LAYERS) and bool(_files(file))

    def read(self, files: list[Path], request: Request, source: str) -> pd.DataFrame:
        wanted = request.layer or _USUAL[str(request.name)]
        require_choice("layer", wanted, _LAYERS)
        places, values = [], []
        for member in (member for file in files for member in _files(file)):
            with located(member.name):
                table = _table(member, request.encoding)
                if _STATIONS in table:
                    places.append(_stations(table))
                else:
                    items = table.groupby(_column(table, _ITEM))
                    values += [_annual(rows, member.name) for _, rows in items]
        frame = _together(places, [table for table in values if len(table)], source)
        if wanted != "all":
            frame = frame[frame["station_type"] == wanted]
        frame = frame.rename(columns={"monitor_id": request.entry.id} if request.entry else {})
        frame.index = pd.RangeIndex(1, len(frame) + 1, name="station")
        frame.attrs = {"source": source, "kind": self.kind}
        return frame

    def summarised(self, frame: pd.DataFrame, request: Request) -> pd.DataFrame:
        source, short = source_of(frame, "monitors"), frame["name"][frame["short_record"]]
        if len(short):
            stations = counted(len(short), "station")
            warn("sources.nies_short", source=source, stations=stations, which=listing(short))
        if request.name == "receptors":
            assume("sources.nies_places", source=source)
        elif "observed_o3_ppm" in frame:
            assume("sources.nies_oxidant", source=source)
        return frame


def _files(path: Path) -> list[Member]:
    found = members(path, ".txt", ".csv")
    marks = ((_ITEM, _ANNUAL), (_STATIONS, "緯度_度"))
    return [m for m in found if any(a in h and b in h for h in m.heads() for a, b in marks)]


def _table(member: Member, encoding: str | None) -> pd.DataFrame:
    """Its rows end early where their last cells are blank."""
    with member.on_disk() as file:
        rows = read_rows(file, member.name, encoding=encoding)[0]
    start = next((n for n, (_, row) in enumerate(rows) if {_ITEM, _STATIONS} & set(row)), 0)
    header, rows = rows[start][1], rows[start + 1 :]
    blanks = [""] * len(header)
    cells = {line: (row + blanks)[: len(header)] for line, row in rows}
    index = pd.Index(cells, name="line")
    table = pd.DataFrame(list(cells.values()), index, list(map(plain, header)), dtype=object)
    return table.loc[:, ~table.columns.duplicated()]


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table:
        raise InputError(f"has no column {name}. Use the file as NIES gives it.")
    return table[name]


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    numbers, wrong = as_numbers(_column(table, name))
    if wrong.any():
        lines = listing(table.index[wrong], 3)
        raise InputError(
            f"{name} is not a number in line {lines}. Correct it, or download it again."
        )
    return numbers


def _codes(table: pd.DataFrame, name: str) -> pd.Series:
    return as_keys(_column(table, name)).str.zfill(8)


def _stations(table: pd.DataFrame) -> pd.DataFrame:
    def degrees(axis: str) -> pd.Series:
        whole, minutes, seconds = (_numbers(table, f"{axis}_{part}") for part in "度分秒")
        return (whole + minutes / 60 + seconds / 3600).where(whole > 0)

    inlets = (find_column(table, f"{item}_測定高度(m)") for item in ("NO2", "NOX", "OX"))
    height = pd.Series(float("nan"), table.index)
    for name in filter(None, inlets):
        height = height.fillna(_numbers(table, name))
    kinds = as_keys(_column(table, "測定局区分")).map(_TYPES).fillna("other")
    roads = [name for name in table if re.fullmatch(r"道路\d_距離\(m\)", name.lower())]
    listed = pd.DataFrame({name: as_numbers(table[name])[0] for name in roads}, table.index)
    kerb = listed.where(listed > 0).min(axis=1)  # with none, the position stands
    return pd.DataFrame(
        {
            "monitor_id": _codes(table, _STATIONS),
            **{ours: as_text(_column(table, name)) for ours, name in _ABOUT.items()},
            "station_type": kinds,
            "height_m": height,
            "kerb_distance_m": kerb.where(kinds == "roadside").astype(float),
            "lon": degrees("経度"),
            "lat": degrees("緯度"),
        }
    )


def _annual(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """One pollutant's means. Nothing, if it is not one of ours."""
    written = plain(table[_ITEM].iloc[0])
    if (item := _ITEMS.get(written.upper())) is None:
        warn("sources.nies_other_item", source=source, item=written)
        return pd.DataFrame()
    pattern = rf"(?:昼間の1時間値の)?年平均値\(({'|'.join(_UNITS)})\)"
    mean = next(filter(None, (re.fullmatch(pattern, name.lower()) for name in table)), None)
    if mean is None:
        raise InputError("has no 年平均値 with its unit. Use the file of annual values (TD….txt).")
    length = next((name for name in _ENOUGH if name in table), "測定時間(時間)")
    values = {
        "monitor_id": _codes(table, _ANNUAL),
        "item": f"observed_{item}",
        "year": _numbers(table, _YEAR),
        "mean": _numbers(table, str(find_column(table, mean[0]))) * _UNITS[mean[1]],
        "short_record": _numbers(table, length) < _ENOUGH[length],
        "valid_hours": _numbers(table, length) if length == "測定時間(時間)" else float("nan"),
    }
    return pd.DataFrame(values).dropna(subset=["mean", "monitor_id"])


def _together(places: list[pd.DataFrame], values: list[pd.DataFrame], source: str) -> pd.DataFrame:
    if not places or not values:
        lacking = "annual values of NO₂, NOx, oxidant or particles" if places else "stations"
        raise InputError(
            f"is from NIES, but lacks the {lacking}. Name both kinds of file, as in "
            'path = ["TD2021*.txt", "TM20210000.txt"], or their folder.'
        )
    rows = pd.concat(values).drop_duplicates()
    if rows["year"].nunique() > 1:
        years = listing(sorted(map(plain, rows["year"].dropna().unique())))
        raise InputError(f"holds the fiscal years {years}. Name the files of one year.")
    if (again := rows.duplicated(["monitor_id", "item"])).any():
        which = listing(rows["monitor_id"][again], 3)
        raise InputError(f"has two different means for the station {which}. Keep one of them.")
    means = rows.pivot(index="monitor_id", columns="item", values="mean")
    record = rows.groupby("monitor_id").agg({"valid_hours": "min", "short_record": "any"})
    stations = pd.concat(places).dropna(subset=["lon", "lat"])
    stations = stations.drop_duplicates("monitor_id", keep="last")
    if len(lost := means.index.difference(stations["monitor_id"])):
        count = counted(len(lost), "station")
        warn("sources.nies_no_place", source=source, stations=count, which=listing(lost, 3))
    table = stations.join(means.join(record), on="monitor_id", how="inner")
    points = gpd.points_from_xy(table.pop("lon"), table.pop("lat"), crs="EPSG:6668")
    return gpd.GeoDataFrame(table, geometry=points)
