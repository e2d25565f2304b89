"""The base of every input and result class, and pydantic's errors put into plain words."""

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
from tolopt.util.text import join_names, quote_value, suggest_name

T = TypeVar("T")
_BUILD_LOCK = threading.RLock()
# The keys that say what an entry is. `plain` writes them first, in this order.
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
    """A metaclass that makes `Link(nominal="x")` raise `InputError`, as a file would."""

    if not TYPE_CHECKING:  # hidden, so that type checkers still see each class's own fields

        def __call__(cls, *args: Any, **keys: Any) -> Any:
            try:
                return super().__call__(*args, **keys)
            except ValidationError as error:
                raise InputError(translate_validation_error(error, cls)) from None


class Frozen(BaseModel, metaclass=_RaisesInputError):
    """An immutable pydantic model that refuses unknown keys.

    Its constructor raises `InputError`. Its validator is built at first use, to keep imports fast.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    if not TYPE_CHECKING:

        @classmethod
        def model_rebuild(cls, **options: Any) -> bool | None:
            """Build the class's validator under a lock, which older pydantic releases lack."""
            with _BUILD_LOCK:
                return super().model_rebuild(**options)

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        """Return the class's JSON schema, with each field's docstring as its description.

        pydantic can do this itself, but would read the docstrings at import, which is slow.
        """
        json_schema = handler(schema)
        properties = handler.resolve_ref_schema(json_schema)["properties"]
        # Base classes come first, so that a subclass's docstring replaces theirs.
        for owner in reversed(cls.__mro__):
            if not issubclass(owner, Frozen):
                continue
            for name, text in _read_field_docs(owner):
                field = cls.model_fields.get(name)
                key = field.alias if field and field.alias else name
                properties.get(key, {})["description"] = text
        return json_schema


def _read_field_docs(model: type) -> Iterator[tuple[str, str]]:
    """Yield the name and docstring of each documented field, read from the class's source."""
    try:
        statements = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError):  # it has no source file
        return
    for pair in pairwise(getattr(statements, "body", ())):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, inspect.cleandoc(text)


class Shown(Frozen):
    """A result that a Jupyter notebook displays as an HTML report."""

    def _repr_html_(self) -> str | None:
        return render_notebook_html(self)


@singledispatch
def render_notebook_html(result: Shown) -> str | None:
    """Return the HTML that shows a result in a notebook, or None if no renderer is registered.

    The reports package registers a renderer for each class, so that results need not import it.
    """
    return None


@dataclass(frozen=True, eq=False)
class Attached(Generic[T]):
    """A wrapper for a private attribute of a problem or result, which `==` should ignore.

    pydantic compares private attributes too, so any two of these wrappers count as equal.
    """

    value: T | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Attached)


def make_form_tag(name: str) -> str:
    """Return the pydantic tag for one of the forms that a value may take, such as a list.

    The tag is in angle brackets, by which `translate_validation_error` knows to leave it out of a
    fault's path.
    """
    return f"<{name}>"


def to_plain_data(value: Any) -> Any:
    """Convert models to the dicts and lists of a file, keeping only the keys that were written.

    Fields that were left at their default, or are None, are dropped. Mappings, lists and tuples are
    converted item by item, and any other value is returned as it is.
    """
    if isinstance(value, BaseModel):
        # A cost's `model` and a problem's `kind` tell which class reads the data back.
        written = value.model_fields_set | {"model", "kind", "tolopt"}
        fields = type(value).model_fields
        first = [name for name in _FIRST_KEYS if name in fields]
        return {
            fields[name].alias or name: to_plain_data(getattr(value, name))
            for name in (*first, *fields)
            if name in written and getattr(value, name) is not None
        }
    if isinstance(value, Mapping):
        return {key: to_plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain_data(item) for item in value]
    return value


def warn_of_unused_keys(name: str, entry: BaseModel, keys: Iterable[str], why: str) -> list[str]:
    """Return a list with one warning if `entry` sets any of `keys` to other than its default.

    Otherwise the list is empty. The warning calls the entry `name`, and gives `why` as the reason
    that the keys have no effect.
    """
    fields = type(entry).model_fields
    written = [
        f"`{fields[key].alias or key}`"
        for key in keys
        if key in entry.model_fields_set and getattr(entry, key) != fields[key].default
    ]
    if not written:
        return []
    verb = "has" if len(written) == 1 else "have"
    return [f"{join_names(written)} on {name} {verb} no effect: {why}."]


def translate_validation_error(error: ValidationError, model: type[BaseModel]) -> list[Fault]:
    """Translate pydantic's error from validating `model` into faults in plain words."""
    faults: list[Fault] = []
    for details in error.errors(include_url=False):
        # pydantic's location also holds the tags made by `form`, and "[key]" for a bad dict key.
        path = tuple(key for key in details["loc"] if not re.fullmatch(r"<.*>|\[key]", str(key)))
        cause = details.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            faults += [Fault((*path, *inner.path), inner.message) for inner in cause.faults]
        elif details["type"] == "extra_forbidden":
            message = "unknown key."
            if len(faults) < limits.FAULTS_SHOWN:  # advice is slow, and later faults are not shown
                message += _advise_on_unknown_key(model, path)
            faults.append(Fault(path, message))
        else:
            faults.append(Fault(path, _explain_error(details)))
    return faults


def _advise_on_unknown_key(model: type[BaseModel], path: Path) -> str:
    """Return a sentence that names the key likely meant at `path`, or lists the known ones."""
    known = _list_keys_at(model, path[:-1])
    if not known:
        return ""
    if path[-1] in known:  # `known` holds the keys of every form that the entry may take
        return " It belongs to another form of this entry, such as another cost `model`."
    return suggest_name(str(path[-1]), known) or f" Known here: {join_names(known, most=24)}."


def _find_models(annotation: Any) -> list[type[BaseModel]]:
    """Return the pydantic classes in a type annotation, however deeply they are nested."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _find_models(argument)]


def _list_keys_at(model: type[BaseModel], path: Path) -> list[str]:
    """Return the keys allowed at `path`. Steps that are the user's own names are passed over."""
    owners = [model]
    for key in path:
        inner_models = []
        for owner in owners:
            if key in owner.model_fields:
                inner_models += _find_models(owner.model_fields[str(key)].annotation)
        owners = inner_models or owners
    keys = (field.alias or name for owner in owners for name, field in owner.model_fields.items())
    return list(dict.fromkeys(keys))


def _explain_error(details: ErrorDetails) -> str:
    """Return the message for one pydantic error, in pydantic's words only if we have none."""
    kind, context = details["type"], details.get("ctx", {})
    shown = describe_value(details["input"])
    if kind == "literal_error":
        advice = suggest_name(shown.strip("'"), re.findall(r"'([^']*)'", context["expected"]))
        return f"{shown} is not allowed here. Write {context['expected']}.{advice}"
    sentence: Callable[..., str] | None = _SENTENCES.get(kind) or _SENTENCES.get(kind.split("_")[0])
    if sentence is None:
        return f"{details['msg']}; found {shown}."
    return sentence(given=shown, **context)


def describe_value(value: object) -> str:
    """Describe a value for a message: quoted if it is simple, or else as "a list" and the like."""
    if isinstance(value, Mapping | BaseModel):
        return "keys and values"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > limits.LARGEST_NUMBER:
        return "a huge number"
    return "nothing" if value is None else quote_value(value)


_MAPPING = "expected keys and values, as in {{key: value}}, but found {given}.".format
# By pydantic's error type, or by its first word: "int" serves both int_type and int_parsing.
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
