"""Reads a stack-up table by its layout, into a problem's data."""

from collections.abc import Collection
from typing import Any

from tolopt.readers.tables.cells import direction_of, roughly
from tolopt.readers.tables.contents.conditions import Conditions
from tolopt.readers.tables.contents.features import Features
from tolopt.readers.tables.contents.link_keys import process_keys, scatter_keys
from tolopt.readers.tables.contents.misreadings import (
    are_its_results,
    check_closing_links,
    check_row_lengths,
    check_signs,
)
from tolopt.readers.tables.contents.requirements import bound_or_size, limits_around, limits_in_row
from tolopt.readers.tables.headings import DEVIATIONS, SIZES, STATES, TIES, word
from tolopt.readers.tables.labels import GEOMETRIC
from tolopt.readers.tables.layout import Corrections
from tolopt.readers.tables.sizes import SizeReader
from tolopt.readers.tables.table import Row, Table
from tolopt.resolve.catalogue import normalise_process_name
from tolopt.standards.processes import load_process_entries
from tolopt.util import limits
from tolopt.util.errors import Fault, Faults, InputError, Path
from tolopt.util.text import drop_float_error, format_number, join_names, quote_value, suggest_name

ONLY_CHAIN = "stack"
_MAY_BE_RESULTS = "read as the limits. If they are the sheet's results, add --min and --max."
_PLAYS = ("shift_of", "float_of")


class StackTable:
    def __init__(self, table: Table, given: Corrections, own_processes: Collection[str]) -> None:
        check_row_lengths(table, given)
        self.table, self.given = table, given
        self.sizes, self.numbers = SizeReader(table), table.numbers
        self.known = {*load_process_entries(), *map(normalise_process_name, own_processes)}
        self.links: dict[str, dict[str, Any]] = {}
        self.chains: dict[str, dict[str, Any]] = {name: {"terms": {}} for name in table.chains}
        self.names: dict[int, str] = {}
        self.lines: dict[Path, int] = {}
        self.notes: list[str] = []
        self.remarks: dict[str, list[str]] = {}
        """Warnings, each with the links that it is about."""
        self.unknown_processes: dict[str, None] = {}
        ways = [row.cells["direction"] for row in table.links if "direction" in row.cells]
        self.marks_only_minus = {direction_of(cell) or roughly(cell) for cell in ways} == {
            -1
        } and "adding" not in table.columns
        self.features = Features(self.sizes, given, self._warn)
        self.copies: dict[str, list[str]] = {}
        """Each link, with those that its quantity adds."""
        self.settings: dict[str, Any] = {}
        self.faults = Faults()
        for kind, row in sorted(table.rows, key=lambda pair: pair[0] not in ("link", "suspect")):
            try:
                self._read(kind, row)
            except InputError as error:
                self.faults.found += error.faults
        self._raise_faults()
        self._add_assembly()
        if table.layout.settings:
            self._add_limits_around()
        check_signs(table, self.links, self.chains, self.names)
        check_closing_links(table, given, self.links, self.chains, self.names)
        if names := list(self.unknown_processes):
            self.notes.append(
                f"The catalogue has no process {join_names(list(map(quote_value, names)))}, so "
                f"those links keep their written tolerances.{suggest_name(names[0], self.known)}"
            )

    @property
    def data(self) -> dict[str, Any]:
        chains = {name: chain for name, chain in self.chains.items() if chain["terms"]}
        return {"unit": self.numbers.unit, "links": self.links, "chains": chains} | self.settings

    @property
    def warnings(self) -> list[str]:
        return [f"{join_names(names)}: {remark}" for remark, names in self.remarks.items()]

    def _raise_faults(self) -> None:
        """Flags settle a whole column, so they are offered once, and last."""
        plain, flagged = [], dict[str, Fault]()
        for fault in self.faults.found:
            if flags := fault.message.partition(", add: ")[2]:
                flagged.setdefault(flags, fault)
            else:
                plain.append(fault)
        self.faults.found = [*plain, *flagged.values()]
        self.faults.raise_any()

    def _read(self, kind: str, row: Row) -> None:
        if kind in ("link", "suspect"):
            self._add_link(row)
        elif kind in ("requirement", "closing"):
            self._add_requirement(row, is_firm=kind == "requirement")
        elif not row.marks:
            self._limit(self._chain_of(row), row, {kind: self.sizes.length(row, "nominal")})
        else:
            for chain, cell in row.marks.items():
                if kind == "dim":
                    self._limit(chain, row, bound_or_size(cell, self.numbers))
                else:
                    self._limit(chain, row, {kind: self.numbers.length(cell, None)})

    def _place(self, row: Row) -> str:
        return self.table.layout.row_name(row.number).capitalize()

    def _warn(self, row: Row, remark: str) -> None:
        self.remarks.setdefault(remark, []).append(quote_value(row.name))

    def _coefficients(self, row: Row, keys: dict[str, Any]) -> dict[str, float]:
        if self.table.chains:
            return {name: self.numbers.coefficient(cell) for name, cell in row.marks.items()}
        cells, direction = row.cells, self.table.layout.direction
        ways = [way for role, way in (("adds", 1.0), ("subtracts", -1.0)) if role in cells]
        ways += [self.numbers.coefficient(cells["direction"])] if "direction" in cells else []
        factor = self.numbers.coefficient(cells["sensitivity"]) if "sensitivity" in cells else None
        chain = cells["chain"].text if "chain" in cells else ONLY_CHAIN
        if not ways and not factor and self.features.gives_a_size(row):
            if factor == 0 or (direction == "columns" and not self.marks_only_minus):
                self.notes.append(
                    f"{quote_value(row.name)} only gives its size to a bonus or a float."
                )
                return {chain: 0.0}
            if self.marks_only_minus:
                raise row.first.refusal("does this add, or only give its size? Write +1 or 0.")
            self._warn(
                row, "counted in the stack too. If it only gives its size, its `Sensitivity` is 0."
            )
        if (
            not ways
            and self.marks_only_minus
            and (keys.get("nominal") or not cells.keys() & {*TIES})
        ):
            self._warn(row, "no direction is written, so it adds.")
            ways = [1.0]
        if direction == "sign":
            ways, factor = [self._unsigned(row, keys)], factor and abs(factor)
        has_way_column = self.table.columns.keys() & {"direction", "adds", "adding"}
        is_either_way = not keys.get("nominal") and keys.get("upper", 0) == -keys.get("lower", 0)
        is_known = ways or direction == "add" or (factor is not None and not has_way_column)
        if (
            len(ways) > 1
            or {"adding", "subtracting"} <= cells.keys()
            or not (is_known or is_either_way)
        ):
            layout = self.table.layout
            before = layout.cells_flag(layout.cells.top, row.number - 1)
            is_below = not any(
                self._is_directed(r) for r in self.table.links if r.number > row.number
            )
            raise row.first.refusal(
                "this row has no direction, or two. Write +1 or -1, or `Requirement` if it holds "
                "the limits.",
                *([("If the table ends before it", before)] if is_below and self.links else []),
            )
        way = ways[0] if ways else 1.0
        if factor is not None and factor < 0 > way:
            raise cells["sensitivity"].refusal(
                "both this and the direction are negative: is that -, or +?",
                ("If this holds the sign", self._flag("direction", "ignore")),
            )
        return {chain: way * (1.0 if factor is None else factor)}

    def _is_directed(self, row: Row) -> bool:
        return bool(row.cells.keys() & {"direction", "sensitivity", "adds", "subtracts"})

    def _flag(self, role: str, new: str) -> str:
        column = self.table.columns.get(role)
        return column.flag(new) if column else "--direction add"

    def _unsigned(self, row: Row, keys: dict[str, Any]) -> float:
        """Turns a negative size into a length that subtracts."""
        if keys.get("nominal", 0) >= 0:
            return 1.0
        upper, lower = keys.get("upper", 0), keys.get("lower", 0)
        if not row.cells.keys() & {*DEVIATIONS} and "min" in row.cells:
            keys |= {"upper": 0.0 - lower, "lower": 0.0 - upper}
        elif upper != -lower and not self.given.direction:
            raise row.first.refusal(
                "this size is negative and its deviations differ: are they the length's, or the "
                "negative number's?",
                ("For the negative number's", "--direction add"),
                ("For the length's, as on a drawing", "--direction sign"),
            )
        keys |= {key: abs(keys[key]) for key in ("nominal", "mean") if key in keys}
        return -1.0

    def _completed(self, row: Row, keys: dict[str, Any]) -> dict[str, Any]:
        """What an empty nominal or tolerance means, unless something else will fill it."""
        table, changed = self.table, [p for p in self.given.changed if not p.endswith(".surface")]
        has_field = bool(keys.keys() & {"upper", "tolerance"})
        if any(path.startswith(("links", "general_tolerance")) for path in changed):
            return keys
        if "nominal" not in keys and has_field and not keys.keys() & {"shim", "fitted"}:
            has_limits = (
                self.given.has_limits or table.layout.settings or len(table.links) < len(table.rows)
            )
            if (
                not table.columns.keys() & {*SIZES}
                or "adding" in table.columns
                or GEOMETRIC.search(word(row.name))
            ):
                return {"nominal": 0.0} | keys
            if not has_limits:
                self._warn(row, "no nominal is written, so it counts as 0.")
                return {"nominal": 0.0} | keys
            self._warn(row, "no nominal is written, so the verdict is for the best one, not for 0.")
        if not has_field and "sigma" in row.cells:
            self._warn(row, "no tolerance is written, so it is taken as ± 3 standard deviations.")
            half = drop_float_error(3 * self.sizes.length(row, "sigma"))
            return keys | {"upper": half, "lower": -half}
        is_given_by_others = table.columns.keys() & {*DEVIATIONS} and len(table.links) > 1
        if not has_field and is_given_by_others and not table.columns.keys() & {"process", "b"}:
            self._warn(row, "no tolerance is written, so the size counts as exact.")
            return keys | {"upper": 0.0, "lower": 0.0}
        return keys

    def _add_link(self, row: Row) -> None:
        size = self.sizes.size(row) | self.features.closing_keys(row)
        own, offsets = self.features.offsets(row, size)
        keys = self._completed(row, size) if own is None else own
        process = process_keys(row, self.sizes, keys, self.known)
        if "process" in row.cells and not process:
            self.unknown_processes[row.cells["process"].text] = None
        scatter, yielded = scatter_keys(row, self.sizes)
        for role in yielded:
            label = self.table.columns[role].label
            self._warn(row, f"{label} was not used, since another column gives the scatter.")
        if row.first.is_hidden:
            self._warn(row, "hidden in the sheet, but counted, as a sum would count it.")
        role = next((role for role in TIES if role in row.cells and role not in offsets), "zone")
        if own is None or role in ("position of", "zone"):
            keys |= process | scatter
        elif process or scatter:
            self._warn(row, "its play follows from sizes, so its scatter and cost were not used.")
        terms = coefficients = self._coefficients(row, keys)
        if own is not None:
            keys, terms = self.features.tied(row, role, keys, coefficients, row.name)
        self._enter(row, row.name, keys, terms)
        name = self.names[row.number]
        for role, offset in offsets.items():
            tied = self.features.tied(row, role, offset, coefficients, name)
            self._enter(row, f"{name} {role.removesuffix(' of')}", *tied)
            self.names[row.number] = name

    def _add_assembly(self) -> None:
        """What has to wait until every link has its name."""
        for row_number, surface in self.features.surfaces.items():
            self.links[self.names[row_number]]["surface"] = surface
        conditions = Conditions(self.table, self.given)
        expansions, growing = conditions.expansions(), {}
        for row in self.table.links:
            link = self.links[name := self.names[row.number]]
            if link.keys() & {*_PLAYS}:
                continue  # it grows with the sizes that it names
            if (expansion := expansions.get(row.number)) is None:
                if row.cells.keys() & {*STATES} and "expansion" not in link:
                    self._warn(row, "no expansion is written, so its temperature was not used.")
            elif link.setdefault("expansion", expansion) != expansion:
                raise row.cells["expansion"].refusal("another row gives this link another value.")
            elif expansion or row.cells.keys() & {*STATES}:
                growing[row.number] = self.copies[name]
        if temperatures := conditions.temperatures(growing):
            self.settings["temperatures"] = temperatures
        for chain in list(self.chains)[:1]:  # targets are read only beside a single chain
            self.chains[chain] |= conditions.targets(chain)
        self.settings |= conditions.method()
        self.notes += [*dict.fromkeys(self.features.notes), *conditions.notes]
        self.lines |= conditions.lines
        if not self.given.has_limits and self._has_more_than_tolerances():
            for row in self.table.of_kind("closing"):
                self._warn(row, _MAY_BE_RESULTS)

    def _enter(
        self, row: Row, name: str, keys: dict[str, Any], coefficients: dict[str, float]
    ) -> None:
        is_shared = "chain" in self.table.columns and all(
            name not in self.chains.get(c, {}).get("terms", ()) for c in coefficients
        )
        if name in self.links and is_shared:
            if keys and keys != self.links[name]:
                raise row.first.refusal(
                    f"row {self.lines['links', name]} gives this link another size. Make "
                    "them agree."
                )
        else:
            if name in self.links:
                name = f"{name} ({self.table.layout.row_name(row.number)})"
                self.notes.append(
                    f"{self._place(row)} repeats the name {quote_value(row.name)}, and counts as "
                    "another part."
                )
            self.links[name], self.lines["links", name] = keys, row.first.line
        self.names[row.number] = name
        twins = [f"{name} #{index}" for index in range(2, self._quantity(row) + 1)]
        self.links |= {twin: self._twin(name, index) for index, twin in enumerate(twins, 2)}
        self.lines |= {("links", twin): row.first.line for twin in twins}
        self.copies[name] = [name, *twins]
        for chain, coefficient in coefficients.items():
            self.lines.setdefault(("chains", chain), row.first.line)
            self.chains.setdefault(chain, {"terms": {}})["terms"] |= dict.fromkeys(
                [name, *twins], coefficient
            )

    def _quantity(self, row: Row) -> int:
        if (cell := row.cells.get("quantity")) is None:
            return 1
        if (count := self.numbers.number(cell)) % 1 or not 1 <= count <= limits.LINKS - len(
            self.links
        ):
            raise cell.refusal(
                "write how many such parts the chain has: a whole number from 1.",
                ("If each row counts once", self.table.columns["quantity"].flag("ignore")),
            )
        return int(count)

    def _chain_of(self, row: Row) -> str:
        """The chain whose limits the row gives."""
        named = (
            [row.cells["chain"].text]
            if "chain" in row.cells
            else list(row.marks) or list(self.chains)
        )
        if len(named) > 1 and row.name in self.chains:
            return row.name
        if len(named) == 1 and named[0] in self.chains:
            return named[0]
        if self.faults.found:  # its chain's links could not be read
            raise InputError([])
        raise row.first.refusal(
            "which chain is this the requirement of? Put a mark in just that chain's column."
        )

    def _add_limits_around(self) -> None:
        keys, cells = limits_around(self.table)
        (chain,) = self.chains.values()
        places = join_names([cell.name for cell in cells])
        is_firm = any(setting.is_firm for setting in self.table.layout.settings)
        if is_firm or not are_its_results(keys, chain["terms"], self.links):
            chain |= keys
            self.notes.append(f"The limits were read from {places}.")
            if not (is_firm or self.given.has_limits) and self._has_more_than_tolerances():
                self.remarks.setdefault(_MAY_BE_RESULTS, []).append(f"Cells {places}")
        elif not self.given.has_limits:
            flags = " ".join(f"--{key} {format_number(value)}" for key, value in keys.items())
            remark = f"taken for the stack's own results. To use them as limits, add: {flags}"
            self.remarks[remark] = [f"Cells {places}"]

    def _has_more_than_tolerances(self) -> bool:
        """Then the sheet's own results cannot be told by adding the tolerances up."""
        plays = any(link.keys() & {"at", "float_of"} for link in self.links.values())
        return plays or "temperatures" in self.settings

    def _add_requirement(self, row: Row, *, is_firm: bool) -> None:
        ways = [row.cells[role] for role in ("direction", "sensitivity") if role in row.cells]
        if any(direction_of(cell) or roughly(cell) for cell in ways):
            if self.given.has_limits:
                self._warn(row, "taken for the requirement, not a link, and replaced by yours.")
                return
            keys = self.sizes.size(row, is_requirement=True)
            flags = " ".join(f"--{key} {format_number(value)}" for key, value in keys.items())
            raise row.first.refusal(
                "this row could be the requirement or a link. If it is a link, rename it.",
                ("If it is the requirement", flags),
            )
        if keys := limits_in_row(row, self.sizes, is_overruled=self.given.has_limits):
            self._limit(chain := self._chain_of(row), row, keys)
            is_open = not (is_firm or self.given.has_limits or self.faults.found)
            if is_open and are_its_results(keys, self.chains[chain]["terms"], self.links):
                self._warn(row, "read as the limits, but equal to the stack's own result.")
        else:
            self.notes.append(f"{self._place(row)} was not used: the limits were given.")

    def _limit(self, chain: str, row: Row, keys: dict[str, Any]) -> None:
        if keys.keys() & self.chains[chain].keys():
            layout = self.table.layout
            raise row.first.refusal(
                "an earlier row already gives these limits.",
                (
                    "If the table ends before it",
                    layout.cells_flag(layout.cells.top, row.number - 1),
                ),
            )
        self.chains[chain] |= keys
        self.lines["chains", chain] = row.first.line
        self.notes.append(
            f"{self._place(row)} was read as the requirement of {quote_value(chain)}."
        )

    def _twin(self, name: str, index: int) -> dict[str, Any]:
        """`same_as` passes on a tolerance, but not what ties the link to a size."""
        link = self.links[name]
        ties: dict[str, Any] = {
            key: link[key] for key in (*_PLAYS, "position_of", "at") if key in link
        }
        if (own := f"{link.get('position_of')} #{index}") in self.links:
            ties["position_of"] = own
        return ties if link.keys() & {*_PLAYS} else {"same_as": name} | ties
