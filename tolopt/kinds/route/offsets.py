"""Add eccentricities and tilts to a draft, as links that are centred on 0."""

from tolopt.kinds.derived.draft import Draft, Terms
from tolopt.kinds.derived.figures import round_up_to_figures
from tolopt.kinds.derived.origins import Origin
from tolopt.util.errors import Path


def add_offset(
    draft: Draft, origin: Origin, size: float, place: Path, law: str = "normal"
) -> Terms:
    """Add a link of ±size in a random direction, unless it is there already or the size is 0.

    The same error may count for more in one requirement than in another, as a tilt does on a
    larger face. It then gets a second link, named after the entry of the drawing that it is for.
    """
    if not size:
        return {}
    half = round_up_to_figures(size)
    keys = {"nominal": 0.0, "upper": half, "lower": -half, "distribution": law, "all_round": True}
    if draft.links.get(origin.name, keys) != keys:
        origin = origin.qualify(f"for {place[-1]}")
    name = draft.register(origin)
    if name not in draft.links:
        draft.link(name, place, keys, home=False)
    return {name: 1.0}
