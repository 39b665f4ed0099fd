"""The operations of which scenarios are made. Each keeps the ground area of every row."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gistools._core.arithmetic import ratio
from gistools._core.coefficients import published
from gistools._core.messages import joined, message
from gistools._core.problems import InputError, Problems, require_choice, suggest
from gistools.lcco2.covers import CANOPY, STREET_CLASSES, in_brief, selected, titled
from gistools.lcco2.land import BUILDINGS, FLOORS, LOTS, SLOTS, WOODED, Areas, slots_of

Operations = Sequence[Mapping[str, Any]]


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else list(value) if isinstance(value, tuple) else value


def _among(allowed: Sequence[str], what: str) -> AfterValidator:
    def check(names: list[str]) -> list[str]:
        covers = selected(names)
        if wrong := [cover for cover in covers if cover not in allowed]:
            raise InputError(f"it must be {what}, which {wrong[0]} is not.")
        return covers

    return AfterValidator(check)


def _one_of(allowed: Sequence[str], what: str) -> AfterValidator:
    def check(name: str) -> str:
        covers = selected([name])
        if len(covers) > 1 or covers[0] not in allowed:
            raise InputError(f"it must be {what}. {suggest(name, allowed)}")
        return covers[0]

    return AfterValidator(check)


def _words(allowed: Sequence[str]) -> AfterValidator:
    def check(names: list[str]) -> list[str]:
        if wrong := [name for name in names if name not in allowed]:
            raise InputError(f"'{wrong[0]}' is unknown. {suggest(wrong[0], allowed)}")
        return names

    return AfterValidator(check)


_PAVED = ["lot", *STREET_CLASSES]
_GROUND = [slot for slot in SLOTS if not slot.endswith("_sidewalk")]
_UNBUILT = [cover for cover in _GROUND if cover not in BUILDINGS]
_OPEN = [cover for cover in _UNBUILT if cover != "forest"]
# Street trees shade 47.9% of the whole road (table 2, note 1), and so reach over the carriageway.
_SHADED = WOODED.copy()
for _street, _sidewalks in published("lcco2", "sidewalks").to_numpy():
    _lined = slots_of([f"{_street}_asphalt_trees", f"{_street}_wood_chip_trees"])
    _SHADED[_lined] = 0.479 / _sidewalks
_Share = Annotated[float, Field(ge=0, le=1)]
_Scalar = bool | int | float | str
_Names = Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)]


class Operation(BaseModel):
    """What every operation has. ``amount`` is the share of its full effect."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )
    name: ClassVar[str]
    uses_sidewalks: ClassVar[bool] = False

    amount: _Share | Literal["neutral"] = 1.0
    where: dict[str, _Scalar | list[_Scalar]] = {}

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        """Apply the full effect to these rows, in place."""
        raise NotImplementedError

    def described(self) -> str:
        """A sentence for a report's reader."""
        values = dict(self)
        for name, value in self:
            if isinstance(value, str | list):
                values[name] = joined(map(titled, in_brief(_as_list(value))))
        key = f"lcco2.do_{self.name}"
        what = message(key, **values)
        if self.where:
            places = (value for values in self.where.values() for value in np.ravel(values))
            what = message("lcco2.do_where", what=what, places=joined(places))
        if self.amount == "neutral":
            return message("lcco2.do_neutral", what=what)
        key = "lcco2.do_all" if self.amount == 1 else "lcco2.do_part"
        return message(key, what=what, amount=self.amount)


class RaiseCanopy(Operation):
    """Plant the open part of some covers until canopy lies over a share of them."""

    name = "raise_canopy"
    canopy_share: _Share
    over: Annotated[_Names, _among(_OPEN, f"open ground: no building, forest or {CANOPY}")] = LOTS

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        _plant(areas, np.ix_(rows, slots_of(self.over)), self.canopy_share)


def _plant(areas: Areas, part: tuple[np.ndarray, ...], canopy_share: float) -> None:
    ground, shade = areas.ground[part], areas.shade[part]
    missing = (ground * (canopy_share - _SHADED[part[1]]) - shade).sum()
    bare = np.maximum(ground * (1 - WOODED[part[1]]) - shade, 0)
    areas.shade[part] += bare * np.clip(ratio(missing, bare.sum()), 0, 1)


class PlantStreetTrees(Operation):
    """Give sidewalks trees, whatever their paving."""

    name = "plant_street_trees"
    uses_sidewalks = True
    on: Annotated[_Names, _words(STREET_CLASSES)] = list(STREET_CLASSES)

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        for street in self.on:
            for old, new in (("sidewalk", "asphalt_trees"), ("wood_chip", "wood_chip_trees")):
                areas.move(rows, SLOTS.index(f"{street}_{old}"), SLOTS.index(f"{street}_{new}"))


class SwapPaving(Operation):
    """Repave lots and sidewalks. Trees stay, and carriageways stay asphalt."""

    name = "swap_paving"
    uses_sidewalks = True
    to: Literal["wood_chip", "asphalt"] = "wood_chip"
    on: Annotated[_Names, _words(_PAVED)] = _PAVED

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        for place in self.on:
            pairs = [("sidewalk", "wood_chip"), ("asphalt_trees", "wood_chip_trees")]
            for pair in [("asphalt", "wood_chip")] if place == "lot" else pairs:
                old, new = pair if self.to == "wood_chip" else pair[::-1]
                areas.move(rows, SLOTS.index(f"{place}_{old}"), SLOTS.index(f"{place}_{new}"))


class ReplaceCover(Operation):
    """Turn some covers into another."""

    name = "replace_cover"
    covers: Annotated[_Names, _among(_GROUND, "a cover on the ground")]
    to: Annotated[str, _one_of(_GROUND, "one cover on the ground")]

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        for old in slots_of([cover for cover in self.covers if cover != self.to]):
            areas.move(rows, old, SLOTS.index(self.to))


class BuildHigher(Operation):
    """Rebuild lower buildings at the same floor area, and give the freed land another cover."""

    name = "build_higher"
    to: Annotated[str, _one_of(BUILDINGS, "one building cover")]
    covers: Annotated[_Names, _among(BUILDINGS, "a building")] = BUILDINGS
    freed: Annotated[str, _one_of(_UNBUILT, "one cover that is no building")] = "forest"
    building_coverage: Annotated[float, Field(gt=0, le=1)] | None = None
    canopy_share: _Share | None = None

    def change(self, areas: Areas, rows: np.ndarray) -> None:
        new, freed = SLOTS.index(self.to), SLOTS.index(self.freed)
        footprints = areas.ground[rows, : len(BUILDINGS)].sum()
        before = after = 0.0
        for old in sorted(slots_of(self.covers), key=lambda slot: slot != new):
            lower = rows[
                areas.floor[rows, old] < areas.ground[rows, old] * FLOORS[new] * (1 - 1e-9)
            ]
            floor = areas.floor[lower, old]
            before, after = (
                before + areas.ground[lower, old].sum(),
                after + floor.sum() / FLOORS[new],
            )
            areas.move(lower, old, freed)
            areas.ground[lower, freed] -= floor / FLOORS[new]
            areas.ground[lower, new] += floor / FLOORS[new]
            areas.floor[lower, new] += floor
        if not before:
            return
        lots = np.ix_(rows, slots_of(LOTS))
        if self.building_coverage is not None:
            # The rebuilt buildings own a share of the lots, by footprint.
            all_lots = areas.ground[lots].sum()
            spare = all_lots * before / footprints - after * (1 / self.building_coverage - 1)
            share = float(ratio(max(spare, 0), all_lots))
            for lot in slots_of([cover for cover in LOTS if cover != self.freed]):
                areas.move(rows, lot, freed, share)
        if self.canopy_share is not None:
            wanted, shade = self.canopy_share * areas.ground[lots].sum(), areas.shade[lots].sum()
            areas.shade[lots] *= min(float(ratio(wanted, shade)), 1)
            _plant(areas, lots, self.canopy_share)


KINDS = {kind.name: kind for kind in Operation.__subclasses__()}


def parse(operations: Operations) -> list[Operation]:
    """Operations from their settings. Raises one InputError with every problem."""
    problems, parsed = Problems(), []
    for number, settings in enumerate(
        [operations] if isinstance(operations, Mapping) else operations, 1
    ):
        with problems.collect(f"operation {number}: "):
            parsed.append(_parse(settings))
    if sum(operation.amount == "neutral" for operation in parsed) > 1:
        problems.add('several operations have amount = "neutral". Give all but one a number.')
    problems.raise_any()
    return parsed


def _parse(settings: Mapping[str, Any]) -> Operation:
    if not isinstance(settings, Mapping) or not isinstance(settings.get("operation"), str):
        raise InputError(f'say which it is with operation = "…". {suggest("", KINDS)}')
    require_choice("operation", settings["operation"], KINDS)
    kind = KINDS[settings["operation"]]
    try:
        return kind.model_validate({k: v for k, v in settings.items() if k != "operation"})
    except ValidationError as error:
        found: dict[str, str] = {}
        for details in error.errors():
            key = str(details["loc"][0])
            if details["type"] == "missing":
                text = f"{kind.name} needs {key}. Add it."
            elif details["type"] == "extra_forbidden":
                text = f"{key} is not a setting of {kind.name}. {suggest(key, kind.model_fields)}"
            else:
                reason = details["msg"].replace("Input should", "it should")
                if key == "amount":
                    reason = 'it should be a fraction from 0 to 1, or "neutral".'
                text = f"{key} cannot be {settings[key]!r}: {reason.removeprefix('Value error, ')}"
            found.setdefault(key, text if text[-1] in ".?" else f"{text}.")
        raise InputError(*found.values()) from None
