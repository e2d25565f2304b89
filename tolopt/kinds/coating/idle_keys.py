"""Warn of keys in a coating that cannot change its answer, so that none is silently ignored."""

from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.steps import Step, has_deviations
from tolopt.schema.links import PlainLink


def warn_of_idle_keys(problem: Coating, draft: Draft) -> None:
    """Add a warning to the draft for each key that is written but has no effect, with why."""
    stages = {"blank": problem.blank, "base": problem.base, "coated": problem.coated}
    for name, stage in (stages | problem.cuts).items():
        if stage is None:
            continue
        if stage.runout is not None:
            _warn_of_placed_runout(name, stage.runout, draft)
        if all(cut.min_stock is not None for cut in _list_next_cuts(problem, name)):
            why = "no later cut works out its least stock from this surface"
            draft.unused(name, stage, ("rz", "defect_layer"), why)
    for name, cut in ({"base": problem.base} | problem.cuts).items():
        draft.unused(name, cut, ("copying",), "in a coating each surface states its own `runout`")
        if cut.method == "worst-case":
            draft.unused(name, cut, ("risk",), "its stock is held in the worst case")
    if problem.blank is None:
        draft.unused("base", problem.base, ("method", "risk"), "with no `blank` it has no stock")
    if problem.layer.wear is None:
        why = "it adds only to a thickness from `wear`. Include it in the layer's `min`"
        draft.unused("coating", problem.coating, ("bond_coat",), why)
    elif not problem.layer.wear.repairs:
        draft.unused("wear", problem.layer.wear, ("repair_stock",), "there are no `repairs`")
    if not problem.cuts:
        why = "there are no cuts, and the coating follows the base"
        draft.unused("coating", problem.coating, ("removal_price",), why)
        draft.unused("coated", problem.coated, ("runout",), why)


def _warn_of_placed_runout(stage: str, runout: PlainLink, draft: Draft) -> None:
    """Warn of keys that try to move a runout's tolerance field off zero."""
    idle_keys = []
    if runout.placement != "symmetric":
        idle_keys.append("placement")
    if runout.nominal and not has_deviations(runout):
        idle_keys.append("nominal")
    draft.unused(f"the runout of {stage}", runout, idle_keys, "it is always ±T/2")


def _list_next_cuts(problem: Coating, stage: str) -> list[Step]:
    """List the cuts that may be the next on a stage's surface: several, if some are optional."""
    if stage == "blank":
        return [problem.base]
    if stage == "base":
        return []
    names = list(problem.cuts)
    start = names.index(stage) + 1 if stage in names else 0
    next_cuts: list[Step] = []
    for name in names[start:]:
        next_cuts.append(problem.cuts[name])
        if not problem.cuts[name].optional:
            break
    return next_cuts
