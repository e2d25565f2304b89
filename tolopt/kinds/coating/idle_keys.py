"""Warns of keys in a coating that cannot change its answer, so that none is silently ignored."""

from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.steps import Step, has_deviations


def warn_of_idle_keys(problem: Coating, draft: Draft) -> None:
    stages = {"blank": problem.blank, "base": problem.base, "coated": problem.coated}
    for name, stage in (stages | problem.cuts).items():
        if stage is not None and (runout := stage.runout) is not None:
            idle = ["placement"] if runout.placement != "symmetric" else []
            idle += [] if has_deviations(runout) or not runout.nominal else ["nominal"]
            draft.unused(f"the runout of {name}", runout, idle, "it is always ±T/2")
        if stage is not None and all(
            cut.min_stock is not None for cut in _next_cuts(problem, name)
        ):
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


def _next_cuts(problem: Coating, stage: str) -> list[Step]:
    """The cuts that may be the next on this surface, since optional ones may be left out."""
    if stage in ("blank", "base"):
        return [problem.base] if stage == "blank" else []
    names, found = list(problem.cuts), list[Step]()
    for name in names[names.index(stage) + 1 if stage in names else 0 :]:
        found.append(problem.cuts[name])
        if not problem.cuts[name].optional:
            break
    return found
