"""A `chains` problem in the making, which remembers the entry that each part came from."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from tolopt.resolve.assembly.rows import summed
from tolopt.resolve.chains import write_terms
from tolopt.schema.base import Attached, plain, unused_keys
from tolopt.schema.chains import Limits, Stacking
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Problem, Settings, Textures
from tolopt.util.errors import Fault, Faults, InputError, Path
from tolopt.util.text import quoted

Terms = dict[str, float]
_SIZE_KEYS = ("dim", "tolerance", "nominal", "upper", "lower")


def added(*parts: tuple[float, Mapping[str, float]]) -> Terms:
    """Σ weight·terms, without the links that cancel."""
    total = summed(*parts)
    return dict(sorted(((n, xi) for n, xi in total.items() if xi), key=lambda term: term[1] < 0))


def keys_of(entry: Any, model: type[Stacking] | type[PlainLink]) -> dict[str, Any]:
    """The keys of `model` that were written in an entry of a planner's own class."""
    written = entry.model_fields_set & model.model_fields.keys()
    return {key: value for key in sorted(written) if (value := getattr(entry, key)) is not None}


def limit_keys(entry: Limits) -> dict[str, Any]:
    return keys_of(entry, Limits)


@dataclass
class Draft:
    settings: Settings
    links: dict[str, dict[str, Any]] = field(default_factory=dict)
    chains: dict[str, dict[str, Any]] = field(default_factory=dict)
    extra_costs: dict[str, float] = field(default_factory=dict)
    places: dict[tuple[str, str], Path] = field(default_factory=dict)
    """The entry that each link and chain was derived from."""
    homes: set[tuple[str, str]] = field(default_factory=set)
    """The links and chains whose entry takes their keys directly."""
    aliases: dict[str, Path] = field(default_factory=dict)
    """The user's own key for a derived one, such as `min_stock` for a stock chain's `min`."""
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    textures: Textures = field(default_factory=Textures)
    faults: Faults = field(default_factory=Faults)

    def link(self, name: str, place: Path, keys: dict[str, Any], *, home: bool = True) -> Terms:
        self._add("links", name, place, keys, home)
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
        """`terms` may be an equation instead."""
        stated = {"equation" if isinstance(terms, str) else "terms": terms}
        self._add("chains", name, place, stated | keys, home)

    def _add(self, section: str, name: str, place: Path, keys: dict[str, Any], home: bool) -> None:
        if name in getattr(self, section):
            self.faults.add(f"the name {quoted(name)} is used twice. Rename one.", *place)
        getattr(self, section)[name], self.places[section, name] = keys, place
        if home:
            self.homes.add((section, name))

    def alias(self, chain: str, place: Path, **own_keys: str) -> None:
        self.aliases |= {f"chains.{chain}.{key}": (*place, own) for key, own in own_keys.items()}

    def note(self, text: str) -> None:
        self.notes[text] = None

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def unused(self, name: str, entry: BaseModel, keys: Iterable[str], why: str) -> None:
        """Warns of any of these keys. It is no fault, since saved files may have them."""
        self.warnings |= dict.fromkeys(unused_keys(name, entry, keys, why))

    def problem(self) -> Problem:
        self.faults.raise_any()
        keys = {key: getattr(self.settings, key) for key in self.settings.model_fields_set}
        keys = {key: value for key, value in keys.items() if key in Settings.model_fields}
        keys |= {"extra_costs": self.extra_costs} if self.extra_costs else {}
        with self.in_own_terms():
            problem = Problem(links=self.links, chains=self.chains, **keys)
        problem._textures = Attached(self.textures)
        return problem

    def equation(self, chain: str) -> str:
        return write_terms(self.chains[chain]["terms"])

    @contextmanager
    def in_own_terms(self) -> Iterator[None]:
        """Moves faults from the derived links and chains to the entries that the user wrote."""
        try:
            yield
        except InputError as error:
            raise InputError(map(self._moved, error.faults)) from None

    def _moved(self, fault: Fault) -> Fault:
        part: Any = fault.path[:2]
        if part not in self.places:
            return fault
        rest = fault.path[2:] if part in self.homes else ()
        return Fault((*self.places[part], *rest), fault.message)

    def own_changes(self, changes: Mapping[str, Any]) -> dict[str, Any] | None:
        """Changes to the derived problem as changes to the user's file; None if they cannot be."""
        moved = {}
        for path, value in changes.items():
            section, _, rest = path.partition(".")
            name, _, key = rest.rpartition(".")
            if key == "shim":  # a planner's sizes are cut, not picked
                return None
            if not rest:
                moved[path] = value
            elif (section, name) in self.homes:
                moved[".".join(map(str, (*self.places[section, name], key)))] = value
            elif value is None or (section == "chains" and value == self.chains[name].get(key)):
                continue
            elif path not in self.aliases or (isinstance(value, float) and value < 0):
                return None  # no stock or thickness is negative
            else:
                moved[".".join(map(str, self.aliases[path]))] = value
        return moved or None

    def filled(self, answer: dict[str, Any]) -> dict[str, Any]:
        """The user's own data, with the sizes and processes of a filled-in derived problem."""
        data = plain(self.settings)
        for name, keys in answer["links"].items():
            if ("links", name) not in self.homes or keys == plain(self.links[name]):
                continue
            parent = data
            *steps, last = self.places["links", name]
            for step in steps:
                parent = parent.setdefault(step, {}) if isinstance(parent, dict) else parent[step]
            entry = parent.get(last, {})
            entry = {key: value for key, value in entry.items() if key not in _SIZE_KEYS}
            copied = (*_SIZE_KEYS, "process")
            parent[last] = entry | {key: keys[key] for key in copied if key in keys}
        return data
