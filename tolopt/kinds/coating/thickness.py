"""How thick the remaining layer must be, and the repair sizes that it allows."""

import math
from dataclasses import dataclass, field

from tolopt.kinds.coating.inputs import PRESETS, Coating, Wear
from tolopt.resolve.chains import limits_of
from tolopt.resolve.units import look_up, millimetres, resolution_of
from tolopt.schema.chains import Limits
from tolopt.schema.notation import write_size
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import clean, number

_WORN_SHARE = 0.8  # of the working layer


@dataclass(frozen=True)
class Thickness:
    least: float
    most: float | None
    cap: float | None
    """On the applied layer."""
    parts: dict[str, float] = field(default_factory=dict)
    """What the least thickness is made of, where it comes from the wear law."""
    repair_step: float = 0.0
    """What wear and regrinding take from the radius between two repair sizes."""
    transition: float | None = None


def drawn_size(problem: Coating) -> tuple[float, float, float]:
    """The part's nominal, and its least and greatest diameter."""
    faults = Faults()
    with faults.at("part"):
        least, most = limits_of(Limits(dim=problem.part.dim), problem)
        if least is None or most is None or least <= 0:
            raise refusal("write a diameter above 0, with its tolerance.", "dim")
        return look_up(problem.part.dim, problem.unit).nominal or 0.0, least, most
    raise InputError(faults.found)


def thickness_of(problem: Coating) -> Thickness:
    layer, material = problem.layer, problem.coating
    in_mm = PRESETS.get(material.preset or "", {})
    preset = {key: clean(value / millimetres(problem.unit)) for key, value in in_mm.items()}
    least, parts, step = layer.min or preset.get("min"), dict[str, float](), 0.0
    transition = (
        preset.get("transition_layer")
        if material.transition_layer is None
        else material.transition_layer
    )
    if layer.wear is not None:
        if transition is None:
            raise refusal(
                "the wear law needs the transition layer. Give `transition_layer`, or a `preset` "
                "(`unknown` takes 0.3 mm).",
                "coating",
            )
        parts, step = _for_wear(problem, layer.wear)
        parts |= {"Transition layer": transition, "Bond coat": material.bond_coat}
        least, resolution = sum(parts.values()), resolution_of(problem)
        least = clean(math.ceil(least / resolution - 1e-9) * resolution if resolution else least)
    if least is None:
        raise refusal("the layer's thickness is not given. Write `min`, or `wear`.", "layer")
    from_preset = preset.get("max") if layer.min is None and layer.wear is None else None
    most = clean(least + layer.band) if layer.band else layer.max or from_preset
    if most is not None and most < least:
        message = (
            f"`max` ({number(most)}) is below the least thickness, {number(least, 6)}. Raise it."
        )
        raise refusal(message, "layer")
    if problem.side == "shaft" and 2 * least >= drawn_size(problem)[1]:
        raise refusal(
            f"a layer {number(least, 6)} thick leaves no base under a shaft of this diameter. "
            "Check its unit, or the wear law's.",
            "layer",
        )
    return Thickness(
        least, most, material.max_applied or preset.get("max_applied"), parts, step, transition
    )


def _for_wear(problem: Coating, wear: Wear) -> tuple[dict[str, float], float]:
    """P_wear = (k + 1)·c·p^m·v^n·T + k·(Z_min + Tr), and a reserve so that wear takes only 80 %."""
    _, least, most = drawn_size(problem)
    worn = wear.c * wear.pressure**wear.m * wear.speed**wear.n * wear.time
    if not worn < 1e9:
        raise refusal("the wear law gives no sensible thickness. Check its units.", "layer", "wear")
    reground = ((wear.repair_stock or 0.0) + most - least) / 2
    parts = {"Wear": (wear.repairs + 1) * worn, "Regrinding at repairs": wear.repairs * reground}
    return parts | {"Reserve": sum(parts.values()) * (1 / _WORN_SHARE - 1)}, worn + reground


def repair_sizes(problem: Coating, thickness: Thickness) -> list[str]:
    nominal, least, most = drawn_size(problem)
    resolution, sizes = resolution_of(problem), []
    for repair in range(1, (problem.layer.wear.repairs if problem.layer.wear else 0) + 1):
        change = 2 * repair * thickness.repair_step * (-1 if problem.side == "shaft" else 1)
        change = round(change / resolution) * resolution if resolution else change
        sizes.append(
            write_size(
                clean(nominal + change), clean(most - nominal, most), clean(least - nominal, most)
            )
        )
    return sizes
