"""Set the simulated shop up with the processes and fixtures that an answer chose."""

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.derived.machining import ASSUMED_COPYING
from tolopt.kinds.derived.textures import find_texture_in_microns, look_up_process_figure
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.holding import select_fixture
from tolopt.kinds.route.inputs import BlankSize, Cut
from tolopt.kinds.route.simulation.inspection import RouteInspector
from tolopt.kinds.route.simulation.workpieces import SimulatedShop, Tool
from tolopt.resolve.units import get_mm_per_unit
from tolopt.schema.values import MILLIMETRES


def build_inspector(derivation: Derivation, verdict: Verdict) -> RouteInspector:
    """Return an inspector for parts that this route makes to the verdict's sizes."""
    route = derivation.route
    entries: dict[str, BlankSize | Cut] = {**route.blank, **route.cuts}
    tools = {
        name: _choose_tool(derivation, verdict, name, entry) for name, entry in entries.items()
    }
    fixtures = {
        operation.name: select_fixture(operation, index, derivation.picks)
        for index, operation in enumerate(route.operations)
    }
    shop = SimulatedShop(route, derivation.faces.geometry, tools, fixtures)
    return RouteInspector(shop, derivation.drawing.runouts.asked, verdict.network.chains)


def _choose_tool(
    derivation: Derivation, verdict: Verdict, name: str, entry: BlankSize | Cut
) -> Tool:
    """Describe the process that the verdict chose for a cut or a size of the blank."""
    options = derivation.machining.processes.get(name, [])
    chosen = verdict.sizes[name].process if name in verdict.sizes else None
    process_option = next(
        (option for option in options if option.name == chosen), next(iter(options), None)
    )
    copying = entry.copying if isinstance(entry, Cut) else None
    if copying is None and process_option is not None:
        copying = look_up_process_figure(process_option, "copying")
    microns, unit = find_texture_in_microns(entry, process_option)[0], derivation.route.unit
    return Tool(
        copying=ASSUMED_COPYING if copying is None else copying,
        is_self_guided=bool(process_option and process_option.process.self_guided),
        skin=microns / 1000 / get_mm_per_unit(unit) if microns and unit in MILLIMETRES else 0.0,
    )
