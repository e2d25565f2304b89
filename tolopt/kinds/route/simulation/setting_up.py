"""Sets the simulated shop up with the processes and fixtures that an answer chose."""

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.machining import ASSUMED_COPYING
from tolopt.kinds.derived.textures import from_catalogue, texture_in_microns
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import fixture_of
from tolopt.kinds.route.inputs import BlankSize, Cut
from tolopt.kinds.route.simulation.inspection import RouteInspector
from tolopt.kinds.route.simulation.workpieces import Shop, Tool
from tolopt.resolve.units import millimetres
from tolopt.schema.values import MILLIMETRES


def inspector_for(derivation: Derivation, verdict: Verdict) -> RouteInspector:
    """The inspector of parts that are made by this route to the verdict's sizes."""
    route = derivation.route
    entries: dict[str, BlankSize | Cut] = {**route.blank, **route.cuts}
    tools = {name: _tool(derivation, verdict, name, entry) for name, entry in entries.items()}
    fixtures = {
        operation.name: fixture_of(operation, index, derivation.picks)
        for index, operation in enumerate(route.operations)
    }
    shop = Shop(route, derivation.faces.geometry, tools, fixtures)
    return RouteInspector(shop, derivation.drawing.runouts.asked, verdict.network.chains)


def _tool(derivation: Derivation, verdict: Verdict, name: str, entry: BlankSize | Cut) -> Tool:
    options = derivation.machining.processes.get(name, [])
    chosen = verdict.sizes[name].process if name in verdict.sizes else None
    found = next((own for own in options if own.name == chosen), next(iter(options), None))
    copying = entry.copying if isinstance(entry, Cut) else None
    if copying is None and found is not None:
        copying = from_catalogue(found, "copying")
    microns, unit = texture_in_microns(entry, found)[0], derivation.route.unit
    return Tool(
        copying=ASSUMED_COPYING if copying is None else copying,
        is_self_guided=bool(found and found.process.self_guided),
        skin=microns / 1000 / millimetres(unit) if microns and unit in MILLIMETRES else 0.0,
    )
