"""The weather of ``[dispersion]``: one table, one condition, or blocks with their own areas."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from gistools._core.crs import to_lon_lat
from gistools._core.messages import message
from gistools._core.problems import InputError, Problems, listing
from gistools._core.reuse import reused
from gistools.dispersion import Climate
from gistools.dispersion.weather.climate import MODELS
from gistools.io.weather import read_weather
from gistools.study.polygon_sets import as_polygon_set
from gistools.study.sections import NotNegative, Positive, Section, Shapes, Source
from gistools.study.steps import Context, Step

_OF_A_SITE = ("anemometer_height_m", "roughness_m", "station_roughness_m")
_METHODS = {model: f"physics.method_{model}" for model in MODELS}
_LAYERS = ("weather", "wind_rose")
Roughness = Annotated[float, Field(gt=0, le=10)]


class Condition(Section):
    """``wind``: a single condition."""

    speed_m_s: NotNegative
    direction_deg: float | str | None = None
    period: Literal["day", "night"] | None = None
    stability: str | None = None
    temperature_c: float | None = None
    ustar_m_s: Positive | None = None
    obukhov_m: float | None = None
    mixing_height_m: Positive | None = None


class Block(Section):
    """``[dispersion.blocks.NAME]``."""

    area: Shapes
    weather: Source | None = None
    wind_rose: Source | None = None
    anemometer_height_m: Positive | None = None
    roughness_m: Roughness | None = None
    station_roughness_m: Roughness | None = None


class WeatherSettings(Step):
    model: Literal["road", "pasquill_gifford", "boundary_layer"] = "road"
    sector_deg: Annotated[float, Field(ge=0, le=360)] = 22.5
    anemometer_height_m: Positive | None = None
    wind_exponent: Annotated[float, Field(ge=0, le=1)] | None = None
    classes: str | None = None
    roughness_m: Roughness | None = None
    station_roughness_m: Roughness | None = None
    min_obukhov_m: Positive | None = None
    wind: Condition | None = None
    blocks: dict[str, Block] = {}

    def reads_itself(self) -> tuple[str, ...]:
        return _LAYERS

    def described_weather(self) -> list[str]:
        """The model, for a report's Methods."""
        said: list[str] = [message(_METHODS[self.model])]
        if self.model == "boundary_layer" and self.roughness_m is not None:
            said.append(message("physics.method_roughness", roughness_m=self.roughness_m))
        if self.anemometer_height_m is not None:
            said.append(message("physics.method_mast", height_m=self.anemometer_height_m))
        return said

    def climates(self, context: Context) -> dict[str, Climate]:
        """The climate of each block, and under "" that of everywhere else."""
        problems, found = Problems(), {}
        given = {name: context.sources.get(name) for name in _LAYERS}
        if self.wind is not None:
            rose = pd.DataFrame([self.wind.model_dump() | {"frequency": 1.0}])
            rose.attrs["source"] = "[dispersion] wind"
            return {"": self._climate(context, rose, profiled=False)}
        for name, block in self.blocks.items():
            with problems.collect():
                own = {"weather": block.weather, "wind_rose": block.wind_rose}
                weather = _read(context, own, f"[dispersion.blocks.{name}]")
                area = as_polygon_set(context.reader.layer(block.area, None))
                found[name] = self._climate(context, weather, block, area)
        if any(given.values()) or not self.blocks:
            with problems.collect():
                weather = _read(context, given, "[dispersion]")
                found[""] = self._climate(context, weather)
        problems.raise_any()
        return found

    def _climate(
        self,
        context: Context,
        weather: pd.DataFrame,
        block: Block | None = None,
        area: Any = None,
        profiled: bool = True,
    ) -> Climate:
        if context.grid is not None:
            centre = np.reshape(context.grid.bounds, (2, 2)).mean(axis=0)
            lon, lat = to_lon_lat(context.grid.crs).transform(*centre)
            weather = weather.copy()
            weather.attrs = {"latitude": lat, "longitude": lon} | weather.attrs
        site = {name: getattr(block, name, None) or getattr(self, name) for name in _OF_A_SITE}
        return reused(
            Climate,
            weather,
            model=self.model,
            sector_deg=self.sector_deg,
            wind_exponent=self.wind_exponent,
            traffic_profile=context.layers.get("traffic_profile") if profiled else None,
            area=area,
            classes=context.reader.table(self.classes, "weather_classes") if self.classes else None,
            min_obukhov_m=self.min_obukhov_m,
            **site,
        )


def _read(context: Context, sources: dict[str, Source | None], owner: str) -> pd.DataFrame:
    given = {name: source for name, source in sources.items() if source is not None}
    if len(given) != 1:
        cure = "Keep one; in a scenario, layers.wind_rose = false removes the rose."
        if not given:
            cure = 'Add [layers.wind_rose] or [layers.weather] with path = "…", or set wind.'
        raise InputError(
            f"{owner} needs either weather or a wind_rose, and has "
            f"{listing(given) or 'neither'}. {cure}"
        )
    if "wind_rose" in given:
        return context.reader.layer(given["wind_rose"], "wind_rose", ["speed_m_s", "frequency"])
    options = context.reader.options(given["weather"])
    station, zone = options.pop("layer", None), context.about.timezone
    return context.reader.once(read_weather, station=station, timezone=zone, **options)


def rose_table(climates: Collection[tuple[str, Climate]]) -> pd.DataFrame:
    """The rose of each block's climate."""
    table = pd.concat([each.rose().assign(block=b) for b, each in climates], ignore_index=True)
    return table[["block", "direction_deg", "up_to_m_s", "frequency"]]
