"""The frozen base of every input and result class, and its faults in plain words."""

import ast
import inspect
import re
import textwrap
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import singledispatch
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationError
from pydantic_core import CoreSchema, ErrorDetails

from tolopt.util import limits
from tolopt.util.errors import Fault, InputError, Path
from tolopt.util.text import did_you_mean, listing, quoted

T = TypeVar("T")
_BUILDING = threading.RLock()
_FIRST_KEYS = (
    "tolopt",
    "kind",
    "title",
    "name",
    "face",
    "diameter",
    "between",
    "equation",
    "terms",
)

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    """Makes `Link(nominal="x")` fail as a file with the same mistake would."""

    if not TYPE_CHECKING:  # hidden, so that type checkers still see each class's own fields

        def __call__(cls, *args: Any, **keys: Any) -> Any:
            try:
                return super().__call__(*args, **keys)
            except ValidationError as error:
                raise InputError(faults_of(error, cls)) from None


class Frozen(BaseModel, metaclass=_RaisesInputError):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    if not TYPE_CHECKING:

        @classmethod
        def model_rebuild(cls, **how: Any) -> bool | None:
            """A class is built when first used. An older pydantic has no lock for that."""
            with _BUILDING:
                return super().model_rebuild(**how)

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        """Adds the fields' docstrings. pydantic would read them at import, which is slow."""
        found = handler(schema)
        properties = handler.resolve_ref_schema(found)["properties"]
        for owner in reversed(cls.__mro__):
            for name, text in _field_docs(owner) if issubclass(owner, Frozen) else ():
                key = cls.model_fields[name].alias or name if name in cls.model_fields else name
                properties.get(key, {})["description"] = text
        return found


def _field_docs(model: type) -> Iterator[tuple[str, str]]:
    try:
        statements = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError):  # it has no source file
        return
    for pair in pairwise(getattr(statements, "body", ())):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, inspect.cleandoc(text)


class Shown(Frozen):
    """A result that a notebook can show."""

    def _repr_html_(self) -> str | None:
        return fragment_of(self)


@singledispatch
def fragment_of(result: Shown) -> str | None:
    """The reports register how each class is shown, so that results need not know of them."""
    return None


@dataclass(frozen=True, eq=False)
class Attached(Generic[T]):
    """Rides along with a problem or result and takes no part in comparing it."""

    value: T | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Attached)


def form(name: str) -> str:
    """The tag of one form that a value may take. The brackets keep it out of a fault's place."""
    return f"<{name}>"


def plain(value: Any) -> Any:
    """The keys that were written, as the dicts and lists of a file."""
    if isinstance(value, BaseModel):
        # A cost's `model` and a problem's `kind` tell which class reads the data back.
        written = value.model_fields_set | {"model", "kind", "tolopt"}
        fields = type(value).model_fields
        first = [name for name in _FIRST_KEYS if name in fields]
        return {
            fields[name].alias or name: plain(getattr(value, name))
            for name in (*first, *fields)
            if name in written and getattr(value, name) is not None
        }
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def unused_keys(name: str, entry: BaseModel, keys: Iterable[str], why: str) -> list[str]:
    """A warning, if any of these keys is written and says something."""
    fields = type(entry).model_fields
    written = [
        f"`{fields[key].alias or key}`"
        for key in keys
        if key in entry.model_fields_set and getattr(entry, key) != fields[key].default
    ]
    verb = "has" if len(written) == 1 else "have"
    return [f"{listing(written)} on {name} {verb} no effect: {why}."] if written else []


def faults_of(error: ValidationError, model: type[BaseModel]) -> list[Fault]:
    faults: list[Fault] = []
    for details in error.errors(include_url=False):
        path = tuple(key for key in details["loc"] if not re.fullmatch(r"<.*>|\[key]", str(key)))
        cause = details.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            faults += [Fault((*path, *inner.path), inner.message) for inner in cause.faults]
        elif details["type"] == "extra_forbidden":
            known = _keys_at(model, path[:-1]) if len(faults) < limits.FAULTS_SHOWN else []
            advice = (
                did_you_mean(str(path[-1]), known) or f" Known here: {listing(known, most=24)}."
            )
            faults.append(Fault(path, "unknown key." + (advice if known else "")))
        else:
            faults.append(Fault(path, _in_plain_words(details)))
    return faults


def _classes_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for argument in get_args(annotation) for found in _classes_in(argument)]


def _keys_at(model: type[BaseModel], path: Path) -> list[str]:
    """The keys allowed at `path`. Steps that are the user's own names are passed over."""
    models = [model]
    for key in path:
        fields = [m.model_fields[str(key)] for m in models if key in m.model_fields]
        models = [found for field in fields for found in _classes_in(field.annotation)] or models
    keys = (field.alias or name for m in models for name, field in m.model_fields.items())
    return list(dict.fromkeys(keys))


def _in_plain_words(details: ErrorDetails) -> str:
    kind, context, given = details["type"], details.get("ctx", {}), details["input"]
    shown = describe(given)
    if kind == "literal_error":
        advice = did_you_mean(shown.strip("'"), re.findall(r"'([^']*)'", context["expected"]))
        return f"{shown} is not allowed here. Write {context['expected']}.{advice}"
    sentence: Callable[..., str] | None = _SENTENCES.get(kind) or _SENTENCES.get(kind.split("_")[0])
    return sentence(given=shown, **context) if sentence else f"{details['msg']}; found {shown}."


def describe(value: object) -> str:
    if isinstance(value, Mapping | BaseModel):
        return "keys and values"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > limits.LARGEST_NUMBER:
        return "a huge number"
    return "nothing" if value is None else quoted(value)


_MAPPING = "expected keys and values, as in {{key: value}}, but found {given}.".format
_SENTENCES = {
    "missing": "this is needed but missing. Add it.".format,
    "greater_than": "must be above {gt:g}, but is {given}.".format,
    "greater_than_equal": "must be {ge:g} or more, but is {given}.".format,
    "less_than": "must be below {lt:g}, but is {given}.".format,
    "less_than_equal": "must be {le:g} or less, but is {given}.".format,
    "too_long": "has more than the {max_length} entries allowed. Shorten or split it.".format,
    "too_short": "needs at least {min_length} entry or entries.".format,
    "bool": "expected true or false, but found {given}.".format,
    "int": "expected a whole number, but found {given}.".format,
    "tuple": "expected a list, as in [a, b], but found {given}.".format,
    "dict": _MAPPING,
    "model": _MAPPING,
}
