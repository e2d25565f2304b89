"""Work out how thick the remaining layer must be, and the repair sizes that it allows."""

import math
from dataclasses import dataclass, field

from tolopt.kinds.coating.inputs import PRESETS, Coating, Layer, Wear
from tolopt.kinds.derived.figures import STEP_SLACK
from tolopt.resolve.chains import read_chain_limits
from tolopt.resolve.units import get_mm_per_unit, get_resolution, read_drawing_size
from tolopt.schema.chains import Limits
from tolopt.schema.notation import write_size
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import drop_float_error, format_number

_WORN_SHARE = 0.8  # wear and regrinding may use this share of the working layer
_ABSURD_WEAR = 1e9  # larger than any part in any unit, so the wear law's units must be wrong


@dataclass(frozen=True)
class Thickness:
    """The limits on a coating's thickness, all on the radius."""

    least: float
    """The least thickness of the remaining layer."""
    most: float | None
    """The greatest thickness of the remaining layer, if it has one."""
    most_applied: float | None
    """The greatest thickness of the applied layer, if it has one."""
    components: dict[str, float] = field(default_factory=dict)
    """What `least` is made up of, by label. Empty unless it comes from the wear law."""
    repair_step: float = 0.0
    """What wear and regrinding take off between two repair sizes."""
    transition: float | None = None
    """The thickness of the transition layer, if it is known."""


def read_drawn_size(problem: Coating) -> tuple[float, float, float]:
    """Return the finished part's nominal, least and greatest diameter.

    Raises `InputError` unless its `dim` gives two limits above 0.
    """
    faults = Faults()
    with faults.at("part"):
        least, most = read_chain_limits(Limits(dim=problem.part.dim), problem)
        if least is None or most is None or least <= 0:
            raise make_refusal("write a diameter above 0, with its tolerance.", "dim")
        return read_drawing_size(problem.part.dim, problem.unit).nominal or 0.0, least, most
    raise InputError(faults.found)


def work_out_thickness(problem: Coating) -> Thickness:
    """Work out the limits on the thickness from the layer's keys, its wear law and the preset.

    Raises `InputError` if there is no least thickness, if it is above the greatest, or if it would
    leave no base under a shaft.
    """
    layer, material = problem.layer, problem.coating
    preset_in_mm = PRESETS.get(material.preset or "", {})
    preset = {
        key: drop_float_error(value / get_mm_per_unit(problem.unit))
        for key, value in preset_in_mm.items()
    }
    transition = material.transition_layer
    if transition is None:
        transition = preset.get("transition_layer")
    least = layer.min or preset.get("min")
    components: dict[str, float] = {}
    repair_step = 0.0
    if layer.wear is not None:
        if transition is None:
            raise make_refusal(
                "the wear law needs the transition layer. Give `transition_layer`, or a `preset` "
                "(`unknown` takes 0.3 mm).",
                "coating",
            )
        components, repair_step = _apply_wear_law(problem, layer.wear)
        components |= {"Transition layer": transition, "Bond coat": material.bond_coat}
        least = sum(components.values())
        if resolution := get_resolution(problem):
            least = math.ceil(least / resolution - STEP_SLACK) * resolution
        least = drop_float_error(least)
    if least is None:
        raise make_refusal("the layer's thickness is not given. Write `min`, or `wear`.", "layer")
    most = _find_greatest_thickness(layer, least, preset)
    if problem.side == "shaft" and 2 * least >= read_drawn_size(problem)[1]:
        raise make_refusal(
            f"a layer {format_number(least, 6)} thick leaves no base under a shaft of this "
            "diameter. Check its unit, or the wear law's.",
            "layer",
        )
    return Thickness(
        least=least,
        most=most,
        most_applied=material.max_applied or preset.get("max_applied"),
        components=components,
        repair_step=repair_step,
        transition=transition,
    )


def _find_greatest_thickness(layer: Layer, least: float, preset: dict[str, float]) -> float | None:
    """Return the layer's upper limit, if any. The preset's goes only with the preset's least."""
    most = drop_float_error(least + layer.band) if layer.band else layer.max
    if most is None and layer.min is None and layer.wear is None:
        most = preset.get("max")
    if most is not None and most < least:
        message = (
            f"`max` ({format_number(most)}) is below the least thickness, "
            f"{format_number(least, 6)}. Raise it."
        )
        raise make_refusal(message, "layer")
    return most


def _apply_wear_law(problem: Coating, wear: Wear) -> tuple[dict[str, float], float]:
    """Return the components of the working layer, and the step between two repair sizes.

    With k repairs, the part wears for k + 1 periods and is reground k times. Each period takes
    c·p^m·v^n·time from the radius, and each regrinding half of its least stock and of the part's
    tolerance. A reserve is added, so that all this uses only 80 % of the working layer.
    """
    _, least, most = read_drawn_size(problem)
    worn = wear.c * wear.pressure**wear.m * wear.speed**wear.n * wear.time
    if not worn < _ABSURD_WEAR:
        raise make_refusal(
            "the wear law gives no sensible thickness. Check its units.", "layer", "wear"
        )
    reground = ((wear.repair_stock or 0.0) + most - least) / 2
    components = {
        "Wear": (wear.repairs + 1) * worn,
        "Regrinding at repairs": wear.repairs * reground,
    }
    components["Reserve"] = sum(components.values()) * (1 / _WORN_SHARE - 1)
    return components, worn + reground


def list_repair_sizes(problem: Coating, thickness: Thickness) -> list[str]:
    """List the diameter after each repair, in drawing notation, with the new part's deviations."""
    nominal, least, most = read_drawn_size(problem)
    upper, lower = drop_float_error(most - nominal, most), drop_float_error(least - nominal, most)
    resolution = get_resolution(problem)
    repairs = problem.layer.wear.repairs if problem.layer.wear else 0
    into_the_metal = -1 if problem.side == "shaft" else 1
    sizes = []
    for repair in range(1, repairs + 1):
        change = 2 * repair * thickness.repair_step * into_the_metal
        if resolution:
            change = round(change / resolution) * resolution
        sizes.append(write_size(drop_float_error(nominal + change), upper, lower))
    return sizes
