"""The parts of a study file that steps share."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Scalar = bool | int | float | str
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Section(BaseModel):
    """A table of the study file. It refuses settings that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class About(Section):
    """``[study]``."""

    name: str = "Study"
    format: Literal[1] = 1
    synthetic: bool = False
    language: Literal["en", "ja"] = "en"
    crs: str | int | None = None
    bounds: Annotated[list[float], Field(min_length=4, max_length=4)] | str | None = None
    cell_m: Positive = 500


class File(Section):
    path: str | list[str]
    layer: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class Join(File):
    key: str
    table_key: str | None = None


class Shapes(File):
    """``[aggregate.NAME]``: a file, and how to read it."""

    crs: str | int | None = None
    where: dict[str, Scalar | list[Scalar]] = {}
    join: Join | None = None

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class Source(Shapes):
    """``[layers.NAME]``."""

    columns: dict[str, str] = {}
    scale: dict[str, float] = {}
    lookup: dict[str, dict[str, dict[str, Scalar]]] = {}
    defaults: dict[str, Scalar] = {}
