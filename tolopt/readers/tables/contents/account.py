"""Says how a table was read, and what was left unused."""

from tolopt.readers.tables.contents.stack_table import StackTable
from tolopt.readers.tables.headings import STATES
from tolopt.readers.tables.layout import Layout
from tolopt.util.text import join_names, quote_value

_MOST_WARNINGS = 12
_MEANINGS = {
    "dim": "the size",
    "half": "± (half the width)",
    "plus": "the upper deviation",
    "upper": "the upper deviation",
    "lower": "the signed lower deviation",
    "width": "the whole width",
    "tolerance": "deviations as on a drawing",
    "min": "the least size",
    "max": "the greatest size",
    "middle": "the middle of the field",
    "adds": "ticks for links that add",
    "subtracts": "ticks for links that subtract",
    "adding": "sizes that add",
    "subtracting": "sizes that subtract",
    "cost": "the cost at the written tolerance, growing as 1/T",
    "quantity": "the number of such parts, each varying on its own",
    "terms": "a chain",
    "level": "the standard deviations in ±",
    "sigma": "the measured standard deviation",
    "mean": "the measured mean",
    "zone": "the width of a zone that adds to the stack",
    "modifier": "the material condition of a zone or a datum",
    "surface": "whether a size is a hole or a pin",
    "position of": "the size whose position the row is",
    "shift of": "the datum feature whose shift the row is",
    "float of": "the hole and the fastener whose float the row is",
    "expansion": "the coefficient of expansion",
    "shim": "yes, or the cost per size, for a link that is picked from a set",
    "fitted": "whether the link is fitted at assembly",
    **{state: f"the link's {state} temperature" for state in STATES},
    "include": "whether the row counts",
    **{key: f"{key} of the cost a + b/T^k" for key in "abk"},
}
_UNITS = {"in": "inches", "um": "µm"}
_DIRECTIONS = {"add": " Every link adds.", "sign": " Negative sizes subtract."}


def notes_on(stack: StackTable) -> list[str]:
    layout = stack.table.layout
    lower = _MEANINGS["lower"]
    if stack.sizes.lower_sign < 0:
        lower = "the lower deviation without its sign"
    meanings = _MEANINGS | {"minus": lower, "lower tolerance": lower}
    readings = [
        f"{column.label} as {meanings.get(column.role, f'the {column.role}')}"
        + (f" in {_UNITS.get(column.unit, column.unit)}" if column.unit else "")
        for column in layout.columns
        if column.role
    ]
    nouns = {"row": "column", "column": "row"} if layout.across else {}
    notes = [
        f"{nouns.get('column', 'column').capitalize()}s were read so: "
        f"{join_names(readings, most=20)}. Sizes are in {_UNITS.get(layout.unit, layout.unit)}."
        + _DIRECTIONS.get(layout.direction or "", "")
    ]
    if layout.sheet and any(unused.kind == "sheet" for unused in layout.unused):
        notes.insert(0, f"The sheet {quote_value(layout.sheet)} was read.")
    parts = []
    for kind in ("column", "row", "sheet"):
        labels = [unused.label for unused in layout.unused if unused.kind == kind]
        if labels := labels if kind == "column" else list(dict.fromkeys(labels)):
            noun = nouns.get(kind, kind) + "s" * (len(labels) > 1)
            parts.append(f"the {noun} {join_names(labels, most=40)}")
    return [*notes, f"Not used: {'; '.join(parts)}."] if parts else notes


def warnings_on(layout: Layout) -> list[str]:
    warnings = [unused.warning for unused in layout.unused if unused.warning]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        return [*warnings[:_MOST_WARNINGS], f"{more} more unused rows or columns may count."]
    return warnings
