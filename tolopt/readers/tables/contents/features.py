"""Reads what ties a row to others: its position, shift or float, and whether it closes a chain."""

import re
from collections.abc import Callable
from typing import Any

from tolopt.readers.tables.cells import is_number, yes_or_no
from tolopt.readers.tables.grids import Cell
from tolopt.readers.tables.headings import NAMES, word
from tolopt.readers.tables.labels import modifier_of, surface_of, zone_and_modifier
from tolopt.readers.tables.layout import Column, Corrections, flag
from tolopt.readers.tables.sizes import SizeReader
from tolopt.readers.tables.table import Row, pairs_in
from tolopt.util.text import quote_value, suggest_name

Keys = dict[str, Any]
_RADIUS = re.compile(r"\b(radius|rad|half|радиус)\b|半径|/ ?2(?!\d)|^r ?\d+[.,]\d")
_DIAMETER = re.compile(r"\b(dia|diam|diameter|durchmesser|диаметр)\b|直径|[ø⌀∅φ]")
_ISO_CLASS = re.compile(r"\d ?([A-Za-z]{1,2}) ?\d{1,2}(?![\d.,])")
_LENGTHS = ("nominal", "upper", "lower", "tolerance", "mean", "sigma")
_OWN_ROW = "Give the position a row of its own, with the size's name under `Position of`."


class Features:
    """An offset is a link that moves an axis: a zone, a datum shift or a float."""

    def __init__(
        self, sizes: SizeReader, given: Corrections, warn: Callable[[Row, str], None]
    ) -> None:
        self.sizes, self.table, self.given, self.warn = sizes, sizes.table, given, warn
        self.named = {name for row in self.table.links for name in row.mentions}
        self.surfaces: dict[int, str] = {}
        """By row, where a bonus depends on it."""
        self.closers: dict[str, Row] = {}
        self.notes: list[str] = []

    def gives_a_size(self, row: Row) -> bool:
        """To an offset, and so it need not be in the stack itself."""
        has_own_bonus = "zone" in row.cells and "position of" not in row.cells and self._at(row)
        return bool(row.labels & self.named or has_own_bonus)

    def offsets(self, row: Row, size: Keys) -> tuple[Keys | None, dict[str, Keys]]:
        """The row's keys if it is itself an offset, and the offsets that it adds, by role."""
        cells, at = row.cells, self._at(row)
        condition, found = {"at": at} if at else {}, dict[str, Keys]()
        width = size.get("tolerance", size.get("upper", 0) - size.get("lower", 0))
        half = self._zone(row) / 2 if "zone" in cells else None
        zone = {} if half is None else {"nominal": 0.0, "upper": half, "lower": 0.0 - half}
        if "position of" in cells:
            if not (zone or size.keys() - {"nominal"} or cells.keys() & {"process", "b"}):
                raise cells["position of"].refusal("this position has no zone. Write its width.")
            found["position of"] = (zone or size) | condition
        elif zone and (half or at in ("mmc", "lmc")):
            found["zone"] = zone | (condition if at != "rfs" else {})
        found |= {"shift of": {"at": at or "mmc"}} if "shift of" in cells else {}
        found |= {"float of": {}} if "float of" in cells else {}
        if at in ("mmc", "lmc") and not any("at" in keys for keys in found.values()):
            self.warn(row, f"{at.upper()} gave no bonus: the row has no zone or `Position of`.")
        role = next(iter(found), "zone")
        if "at" in found.get("zone", ()) and not size.get("nominal"):
            raise cells["zone"].refusal(
                "the bonus needs the hole's or pin's size. Name its row in a column `Position of`."
            )
        if "zone" in found and at == "rfs" and not size:
            return found.pop("zone"), found
        if role == "zone" or row in self._features(row, role):
            return None, found
        if role == "position of":
            is_repeated = not size.get("nominal") and size.get("upper") == half == width / 2
            if zone and width and not is_repeated:
                return None, found
            return found.pop(role) | {"nominal": size.get("nominal", 0.0)}, found
        if size.get("nominal"):
            return None, found
        if width:
            raise cells[role].refusal(
                "this row has a tolerance too, which may be the same play. Empty one of the two.",
                ("To read the tolerance alone", self.table.columns[role].flag("ignore")),
            )
        return found.pop(role) | {"nominal": 0.0}, found

    def tied(
        self, row: Row, role: str, keys: Keys, terms: dict[str, float], name: str
    ) -> tuple[Keys, dict[str, float]]:
        """An offset's keys and coefficients, from those of its row, whose link is `name`."""
        if role == "zone" and "at" not in keys:
            return keys, self._of_a_plain_zone(row, terms)
        column, features = self._column(row, role), self._features(row, role)
        names = [name if feature == row else feature.name for feature in features]
        key = "position_of" if role == "zone" else role.replace(" ", "_")
        keys = keys | {key: names if len(names) > 1 else names[0]}
        has_bonus = keys.get("at") in ("mmc", "lmc")
        if not (has_bonus or role == "float of"):
            return keys, self._of_a_plain_zone(row, terms) if row in features else terms
        radii = {self._is_radius(feature, column) for feature in features}
        if len(radii) > 1:
            raise row.cells[role].refusal("one is a radius and one a diameter. Write two alike.")
        if row in features:
            terms = self._of_the_axis(row, terms, column, is_radius=True in radii)
        for feature in features:
            self._find_surface(feature, row, names[0], is_needed=has_bonus)
        if True not in radii:
            return keys, terms
        # A radius gives half the play, so the link holds half its zone and counts twice.
        self.notes.append(
            f"{quote_value(names[0])} is a radius: its play is halved, and counts twice."
        )
        if "process" in keys:
            raise row.first.refusal(
                f"to cost this zone, write {quote_value(names[0])} as a diameter."
            )
        halves = {key: keys[key] / 2 for key in _LENGTHS if key in keys}
        return keys | halves, {chain: 2 * xi for chain, xi in terms.items()}

    def closing_keys(self, row: Row) -> Keys:
        """Only these columns make a link a set or give it stock, whatever its name."""
        keys: Keys = {}
        for role in ("shim", "fitted"):
            if (cell := row.cells.get(role)) is None:
                continue
            if role == "shim" and is_number(cell):
                cost = self.sizes.numbers.number(cell)
                keys |= {role: {"cost_per_size": cost}} if cost else {}
            elif yes_or_no(cell, ("If it does not count", self.table.columns[role].flag("ignore"))):
                keys[role] = True
        for role in keys:
            chains = [*row.marks] or [row.cells["chain"].text if "chain" in row.cells else ""]
            if (other := self.closers.setdefault(chains[0], row)) != row:
                raise row.cells[role].refusal(
                    f"{quote_value(other.name)} already closes this chain at assembly. Keep one.",
                    ("If the column means something else", self.table.columns[role].flag("ignore")),
                )
        if "fitted" in keys and "surface" in row.cells:
            self._find_surface(row, row, row.name, is_needed=False)
        return keys

    def _at(self, row: Row) -> str | None:
        at = zone_and_modifier(row.cells["zone"].text)[1] if "zone" in row.cells else None
        if (cell := row.cells.get("modifier")) is None:
            return at
        column = self.table.columns["modifier"]
        if (own := modifier_of(cell.text, column.heading)) is None or at not in (None, own):
            cause = "differs from the zone's own modifier" if own else "is not MMC, LMC or RFS"
            answer = ("To do without the column", column.flag("ignore"))
            raise cell.refusal(f"{quote_value(cell.text)} {cause}.", answer)
        return own

    def _column(self, row: Row, role: str) -> Column:
        return next(c for c in self.table.layout.columns if c.place == row.cells[role].column)

    def _zone(self, row: Row) -> float:
        cell = row.cells["zone"]
        bare = row._replace(cells=row.cells | {"zone": _retyped(cell)})
        if (width := self.sizes.length(bare, "zone")) < 0:
            raise cell.refusal("a zone is a width, and has no sign. Write it as a plain number.")
        return width

    def _features(self, row: Row, role: str) -> list[Row]:
        if role == "zone":
            return [row]
        cell, links = row.cells[role], self.table.links
        ignore = ("If it does not count", self.table.columns[role].flag("ignore"))
        known = {label for link in links for label in link.labels}
        readings = pairs_in(cell.text) if role == "float of" else [(cell.text.casefold(),)]
        if not readings:
            raise cell.refusal("name the hole and then the fastener, as in H/F.", ignore)
        found = []
        for name in max(readings, key=lambda names: len(known & {*names})):
            if not (rows := [link for link in links if name in link.labels]):
                advice = suggest_name(name, [link.name for link in links])
                raise cell.refusal(
                    f"no row with a size is named {quote_value(name)}.{advice}", ignore
                )
            # Where a column names the chains, a link has a row in each of its own.
            alike = [link for link in links if link in rows or link.name == rows[0].name]
            chains = {link.cells["chain"].text for link in alike if "chain" in link.cells}
            if len(alike) > max(len(chains), 1) or len({link.name for link in alike}) > 1:
                raise cell.refusal(f"{quote_value(name)} could be either of two rows. Rename one.")
            found.append(row if row in rows else rows[0])
        return found

    def _is_radius(self, row: Row, column: Column) -> bool:
        shares = self._shares(row)
        if _says(row, _RADIUS):
            if 0.5 not in shares:
                return True
        elif _says(row, _DIAMETER) or _iso_class(row) or shares <= {0.5}:
            return False
        if not (said := _kind_given(column)):
            raise row.first.refusal(
                "is this a radius or a diameter? If it is a distance to the hole, name the hole's "
                "row in a column `Position of`.",
                ("If it is a radius", self._flag(column, "radius")),
                ("If it is a diameter", self._flag(column, "diameter")),
            )
        return said == "radius"

    def _shares(self, row: Row) -> set[float]:
        """How much of the row's size its chains take."""
        cells = [*row.marks.values()] or [
            row.cells[role]
            for role in ("sensitivity", "direction", "adds", "subtracts")
            if role in row.cells
        ][:1]
        if not cells:
            return set() if self.table.layout.direction == "columns" else {1.0}
        is_tick = not row.marks and not row.cells.keys() & {"sensitivity", "direction"}
        numbers = self.sizes.numbers
        return {1.0} if is_tick else {abs(numbers.coefficient(cell)) for cell in cells} - {0}

    def _flag(self, column: Column, kind: str) -> str:
        unit = f", {column.unit}" if column.unit and column.is_given else ""
        return column.flag(f"{(column.role or '').capitalize()} ({kind}{unit})")

    def _of_the_axis(
        self, row: Row, terms: dict[str, float], column: Column, *, is_radius: bool
    ) -> dict[str, float]:
        """An axis moves a wall by all of its offset, although by only half of a diameter."""
        shares = {abs(xi) for xi in terms.values()} - {0}
        if not shares and len(terms) == 1:
            return dict.fromkeys(terms, 1.0)
        if shares and is_radius:
            return terms
        if shares == {0.5} or (shares and shares <= {0.5, 1} and _kind_given(column)):
            return {chain: 2 * xi if abs(xi) == 0.5 else xi for chain, xi in terms.items()}
        once = [("If the axis counts once", self._flag(column, "diameter"))]
        raise row.first.refusal(
            f"the stack does not take half of this diameter: how does its axis count? {_OWN_ROW}",
            *(once if shares and shares <= {0.5, 1} else []),
        )

    def _of_a_plain_zone(self, row: Row, terms: dict[str, float]) -> dict[str, float]:
        """It counts as its row does, unless that is a diameter."""
        column, shares = self._column(row, "zone"), {abs(xi) for xi in terms.values()} - {0}
        if not shares and self.gives_a_size(row):
            return self._of_the_axis(row, terms, column, is_radius=False)
        said = _kind_given(column)
        if 0.5 not in shares or said == "radius":
            return terms
        if said or (not _says(row, _RADIUS) and (_says(row, _DIAMETER) or _surface(row))):
            return {chain: 2 * xi if abs(xi) == 0.5 else xi for chain, xi in terms.items()}
        flags = self._flag(column, "diameter")
        self.warn(row, f"its zone counts half, as its size does. For a diameter, add: {flags}")
        return terms

    def _find_surface(self, feature: Row, row: Row, name: str, *, is_needed: bool) -> None:
        """A position's own row may say what it is the position of."""
        stated = is_needed and "surface" in row.cells and surface_of(row.cells["surface"].text)
        if surface := _surface(feature) or stated:
            self.surfaces[feature.number] = surface
        elif is_needed and (path := f"links.{name}.surface") not in self.given.changed:
            raise feature.first.refusal(
                "the bonus depends on whether this is a hole or a pin, as a column `Feature` "
                "would say.",
                ("For a pin", flag("set", f"{path}=outer")),
                ("For a hole", flag("set", f"{path}=hole")),
            )


def _retyped(cell: Cell) -> Cell:
    return cell._replace(text=zone_and_modifier(cell.text)[0])


def _says(row: Row, words: re.Pattern[str]) -> bool:
    names = [row.cells[role].text for role in (*NAMES, "surface") if role in row.cells]
    sizes = [row.cells[role].text for role in ("dim", "nominal") if role in row.cells]
    marks = [{"r": "radius"}.get(size[0].casefold(), size[0]) for size in sizes]
    return any(words.search(text.casefold().replace("_", " ")) for text in (*names, *marks))


def _iso_class(row: Row) -> str | None:
    texts = (row.cells[role].text for role in ("dim", "nominal", "tolerance") if role in row.cells)
    return found[1] if (found := _ISO_CLASS.search(" ".join(texts))) else None


def _surface(row: Row) -> str | None:
    texts = [row.cells[role].text for role in ("surface", *NAMES) if role in row.cells]
    by_class = [
        ("hole" if letters[0].isupper() else "pin") for letters in [_iso_class(row)] if letters
    ]
    stated = texts[: "surface" in row.cells]
    return next(filter(None, map(surface_of, (*stated, *by_class, *texts))), None)


def _kind_given(column: Column) -> str | None:
    return next((kind for kind in ("radius", "diameter") if kind in word(column.given_as)), None)
