"""Computes scenarios: their steps, and then their totals."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from gistools._core import catalogue
from gistools._core.notes import Notes
from gistools.study import totals
from gistools.study.headlines import headline
from gistools.study.prepare import Plan
from gistools.study.results import Results
from gistools.study.settings import BASE

Outcome = tuple[Results, Notes]
Begin = Callable[[str], None]


def in_this_process(plans: Mapping[str, Plan], begin: Begin) -> Iterator[Outcome]:
    base = compute(BASE, plans[BASE], None, begin)
    yield base
    for name in list(plans)[1:]:
        yield compute(name, plans[name], base, begin)


def compute(name: str, plan: Plan, base: Outcome | None, begin: Begin | None = None) -> Outcome:
    """Run one scenario. The plan stays as it is, so a cluster may run it again."""
    start, notes = plan.results, Notes()
    results = Results(start.planned_grid, dict(start.layers), dict(start.polygon_sets))
    results.base = None if base is None else base[0]
    results.area, results.inputs, results.context = start.area, start.inputs, start.context
    results.tables = dict(start.tables)
    known = set(results.outputs())
    with notes.listen(name), catalogue.remarked(results.remarks):
        for step, action in (*plan.actions.items(), ("totals", _add_totals)):
            if begin is not None:
                begin(f"{name}: {step}")
            action(results)
            results.made[step] = results.outputs(known)
            known |= results.made[step].keys()
        if plan.effects is not None:
            plan.effects(results)
    return replace(results, base=None), notes


def _add_totals(results: Results) -> None:
    sources, modelled = dict(results.added), dict(results.grids)
    if not results.area.shape.is_empty:
        results.summary = totals.in_area(results.layers, sources, modelled, results.area)
    if results.planned_grid is not None:
        grids, balances = totals.on_grid(results.layers, sources, results.grid)
        results.grids |= grids
        results.balances += balances
    for name, polygons in results.polygon_sets.items():
        table, balances = totals.in_polygons(results.layers, sources, modelled, polygons, name)
        results.layers[name] = polygons
        results.add(name, table, headline(table))
        results.balances += balances
