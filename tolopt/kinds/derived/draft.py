"""Build a `chains` problem piece by piece, remembering where each link and chain came from.

The user never sees the derived problem. So every fault, remedy and solved size must be translated
back to the entry of their file that it belongs to, and `Draft` keeps the records for that.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from tolopt.kinds.derived.origins import Origin, Role
from tolopt.resolve.assembly.rows import sum_weighted_terms
from tolopt.resolve.chains import write_terms
from tolopt.schema.base import Attached, to_plain_data, warn_of_unused_keys
from tolopt.schema.chains import Limits, Stacking
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Problem, Settings, Textures
from tolopt.util.errors import Fault, Faults, InputError, Path
from tolopt.util.text import quote_value

Terms = dict[str, float]
"""A linear sum of links: the coefficient of each, by its name."""
_SIZE_KEYS = ("dim", "tolerance", "nominal", "upper", "lower")


def combine_terms(*weighted_terms: tuple[float, Mapping[str, float]]) -> Terms:
    """Return the sum of weight·terms over the given (weight, terms) pairs.

    Links that cancel are dropped, and positive terms come before negative ones.
    """
    total = sum_weighted_terms(*weighted_terms)
    nonzero = [(name, coefficient) for name, coefficient in total.items() if coefficient]
    return dict(sorted(nonzero, key=lambda term: term[1] < 0))


def collect_written_keys(entry: Any, model: type[Stacking] | type[PlainLink]) -> dict[str, Any]:
    """Return the keys that the user wrote in `entry` and that `model` has too, with their values.

    A planner's entries extend the classes of a plain link or chain. This leaves out the keys that
    they add, and any whose value is None.
    """
    written = entry.model_fields_set & model.model_fields.keys()
    values = {key: getattr(entry, key) for key in sorted(written)}
    return {key: value for key, value in values.items() if value is not None}


def collect_limit_keys(entry: Limits) -> dict[str, Any]:
    """Return the keys written in `entry` that give a chain its limits and its stack-up method."""
    return collect_written_keys(entry, Limits)


@dataclass
class Draft:
    """A `chains` problem under construction, with its ties to the user's file.

    Links and chains are held as plain dictionaries of keys, which a planner may still edit. A
    *place* is the path of keys to an entry in the user's file, such as `("cuts", "grind")`.
    """

    settings: Settings
    """The user's problem. The derived one inherits its general settings, such as the unit."""
    links: dict[str, dict[str, Any]] = field(default_factory=dict)
    chains: dict[str, dict[str, Any]] = field(default_factory=dict)
    extra_costs: dict[str, float] = field(default_factory=dict)
    """Costs that do not depend on any tolerance, by their label."""
    places: dict[tuple[str, str], Path] = field(default_factory=dict)
    """The place that each was derived from, by `("links", name)` or `("chains", name)`."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """What each link or chain that the planner made up stands for, by its name."""
    other_words: dict[str, str] = field(default_factory=dict)
    """The shop's words for any derived names that have no origin."""
    homes: set[tuple[str, str]] = field(default_factory=set)
    """The links and chains that have a *home*: an entry that takes the same keys as they do."""
    aliases: dict[str, Path] = field(default_factory=dict)
    """The user's key for a derived one, such as a cut's `min_stock` for its stock chain's `min`."""
    notes: dict[str, None] = field(default_factory=dict)
    """Notes for the result. Like `warnings`, this is a dictionary used as an ordered set."""
    warnings: dict[str, None] = field(default_factory=dict)
    textures: Textures = field(default_factory=Textures)
    """How each least stock depends on the process that is chosen for the cut before it."""
    faults: Faults = field(default_factory=Faults)
    """The faults found in the input so far. `problem` raises them all together."""

    def register(self, origin: Origin) -> str:
        """Record what a made-up link or chain stands for, and return its name."""
        self.origins[origin.name] = origin
        return origin.name

    def select(self, role: Role, names: Iterable[str]) -> list[Origin]:
        """Return the origins of those of `names` that have this role."""
        origins = (self.origins.get(name) for name in names)
        return [origin for origin in origins if origin and origin.role is role]

    @property
    def words(self) -> dict[str, str]:
        """The shop's words for each made-up name."""
        return {name: origin.words for name, origin in self.origins.items()} | self.other_words

    def link(self, name: str, place: Path, keys: dict[str, Any], *, home: bool = True) -> Terms:
        """Add a link, and return it as terms to build chains from.

        Pass `home=False` if the entry at `place` does not take a link's keys.
        """
        self._add("links", name, place, keys, home=home)
        return {name: 1.0}

    def chain(
        self,
        name: str,
        place: Path,
        terms: Terms | str,
        keys: dict[str, Any],
        *,
        home: bool = False,
    ) -> None:
        """Add a chain, given by its terms or by the text of an equation.

        Pass `home=True` if the entry at `place` takes a chain's keys.
        """
        definition = {"equation" if isinstance(terms, str) else "terms": terms}
        self._add("chains", name, place, definition | keys, home=home)

    def _add(
        self, section: str, name: str, place: Path, keys: dict[str, Any], *, home: bool
    ) -> None:
        """Add an item to `links` or `chains`, and record a fault if its name is taken."""
        items = getattr(self, section)
        if name in items:
            self.faults.add(f"the name {quote_value(name)} is used twice. Rename one.", *place)
        items[name] = keys
        self.places[section, name] = place
        if home:
            self.homes.add((section, name))

    def alias(self, chain: str, place: Path, **user_keys: str) -> None:
        """Record which keys of the entry at `place` set a chain's keys, as in `min="min_stock"`."""
        for chain_key, user_key in user_keys.items():
            self.aliases[f"chains.{chain}.{chain_key}"] = (*place, user_key)

    def note(self, text: str) -> None:
        """Add a note to the result, unless it has that note already."""
        self.notes[text] = None

    def warn(self, text: str) -> None:
        """Add a warning to the result, unless it has that warning already."""
        self.warnings[text] = None

    def unused(self, name: str, entry: BaseModel, keys: Iterable[str], why: str) -> None:
        """Warn if `entry` has any of these keys, which have no effect for the reason `why`.

        Such a key is not a fault, because files that were saved earlier may have it.
        """
        self.warnings |= dict.fromkeys(warn_of_unused_keys(name, entry, keys, why))

    def problem(self) -> Problem:
        """Build the finished `chains` problem.

        Raises `InputError` with the faults collected so far, or else with any that the derived
        links and chains have.
        """
        self.faults.raise_any()
        settings = {
            key: getattr(self.settings, key)
            for key in self.settings.model_fields_set
            if key in Settings.model_fields
        }
        if self.extra_costs:
            settings["extra_costs"] = self.extra_costs
        with self.translate_faults():
            problem = Problem(links=self.links, chains=self.chains, **settings)
        problem._textures = Attached(self.textures)
        return problem

    def equation(self, chain: str) -> str:
        """Write the terms of a chain as text, such as `A - B`."""
        return write_terms(self.chains[chain]["terms"])

    @contextmanager
    def translate_faults(self) -> Iterator[None]:
        """Make any `InputError` from the block point at the entries that the user wrote."""
        try:
            yield
        except InputError as error:
            raise InputError(map(self._translate_fault, error.faults)) from None

    def _translate_fault(self, fault: Fault) -> Fault:
        link_or_chain: Any = fault.path[:2]
        if link_or_chain not in self.places:
            return fault
        inner_path = fault.path[2:] if link_or_chain in self.homes else ()
        return Fault((*self.places[link_or_chain], *inner_path), fault.message)

    def translate_changes(self, changes: Mapping[str, Any]) -> dict[str, Any] | None:
        """Turn changes to the derived problem into changes to the user's file.

        Both give new values by their dotted path. Returns None if the user cannot make one of
        the changes, or if none is left.
        """
        translated = {}
        for path, value in changes.items():
            section, _, name_and_key = path.partition(".")
            name, _, key = name_and_key.rpartition(".")
            if key == "shim":  # a planner's sizes are cut, not picked from a set
                return None
            if not name_and_key:  # a general setting, which has the same key in both
                translated[path] = value
            elif (section, name) in self.homes:
                translated[_join_path((*self.places[section, name], key))] = value
            elif value is None or (section == "chains" and value == self.chains[name].get(key)):
                continue  # it only clears a key, or repeats its present value
            elif path not in self.aliases:
                return None
            elif isinstance(value, float) and value < 0:
                return None  # no stock or thickness is negative
            else:
                translated[_join_path(self.aliases[path])] = value
        return translated or None

    def fill_in_file(self, answer: dict[str, Any]) -> dict[str, Any]:
        """Return the data of the user's file, with the solved sizes and processes written in.

        `answer` is the data of the derived problem, with those already filled in.
        """
        data = to_plain_data(self.settings)
        for name, solved in answer["links"].items():
            if ("links", name) not in self.homes or solved == to_plain_data(self.links[name]):
                continue
            parent = data
            *steps, last = self.places["links", name]
            for step in steps:
                parent = parent.setdefault(step, {}) if isinstance(parent, dict) else parent[step]
            entry = parent.get(last, {})
            kept = {key: value for key, value in entry.items() if key not in _SIZE_KEYS}
            copied = {key: solved[key] for key in (*_SIZE_KEYS, "process") if key in solved}
            parent[last] = kept | copied
        return data


def _join_path(path: Path) -> str:
    return ".".join(map(str, path))
