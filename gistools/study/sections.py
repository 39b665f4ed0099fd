"""The parts of a study file that steps share."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from gistools._core.clocks import parse_zone
from gistools.io.formats.mesh import mesh_level

Scalar = bool | int | float | str
Codes = int | float | str | list[int | float | str]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table of the study file. It refuses settings that it does not know."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class About(Section):
    """``[study]``."""

    name: str = "Study"
    format: Literal[1] = 1
    synthetic: bool = False
    language: Literal["en", "ja"] = "en"
    crs: str | int | None = None
    bounds: Annotated[list[float], Field(min_length=4, max_length=4)] | str | None = None
    cell_m: Positive = 500
    timezone: str | None = None

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name


class File(Section):
    path: str | list[str]
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Join(File):
    key: str | list[str]
    table_key: str | list[str] | None = None
    where: dict[str, Scalar | list[Scalar]] | None = None


class Shapes(File):
    """``[aggregate.NAME]``: a file and how to read it, or a level of the JIS mesh."""

    crs: str | int | None = None
    geometry: str | list[str] | None = None
    dissolve: str | list[str] | None = None
    where: dict[str, Scalar | list[Scalar]] = {}
    join: Join | None = None
    mesh: str | None = None
    missing: Codes | dict[str, Codes] | None = None
    credit: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _mesh_needs_no_path(cls, given: Any) -> Any:
        return {"path": []} | given if isinstance(given, dict) and "mesh" in given else given

    @field_validator("mesh")
    @classmethod
    def _mesh_stands_for_a_file(cls, level: str, info: ValidationInfo) -> str:
        if issubclass(cls, Columns):
            raise ValueError("It is for [aggregate.NAME]; a table's mesh codes are found unasked")
        if info.data.get("path") or info.data.get("crs"):
            raise ValueError("A mesh needs no file; remove path and crs, or remove mesh")
        return mesh_level(level)

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True, exclude={"mesh", "credit"})


class Columns(Shapes):
    """A file whose columns are read under the catalogue's names."""

    columns: dict[str, str] = {}
    scale: dict[str, float] = {}
    lookup: dict[str, dict[str, dict[str, Scalar]]] = {}
    defaults: dict[str, Scalar] = {}
    multiply: dict[str, float] = {}
    set: list[dict[str, Any]] = []


class Counts(Columns):
    """``match`` under ``[layers.roads]``."""

    within_m: Positive | None = None


class Source(Columns):
    """``[layers.NAME]``."""

    match: Counts | None = None
