"""How public functions and settings classes take their arguments.

- A parameter that takes a settings object, such as `MetricOptions`, also takes its fields as keywords.
- A keyword may have any of the names in `SYNONYMS`, which include those of the command line.
- Numbers, strings, paths and settings are checked against the parameter's annotation. Sentences, references,
  lists, weights and methods have many forms, and each has a function of its own that converts them.
"""

import inspect
import os
import textwrap
from abc import ABCMeta
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, wraps
from itertools import zip_longest
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from objectives.support.errors import BadArgument, InputError, require_known
from objectives.support.own_code import is_ours

Result = TypeVar("Result")
Class = TypeVar("Class", bound=type)

# A function that has one name of a group takes the others in its place.
SYNONYMS = (
    ("outputs", "hypotheses", "predictions", "systems"),
    ("references", "reference", "refs", "target"),
    ("lists", "nbest", "paths", "pool"),
    ("start", "init", "weights"),
    ("metric", "metrics"),
    ("optimizer", "optimizers", "optimiser"),
    ("objective", "objectives"),
    ("variants", "variant", "methods"),
    ("seeds", "seed", "random_state"),
    ("data_seed", "seed"),
    ("criteria", "criterion"),
    ("columns", "column"),
    ("changes", "set"),
    ("workers", "n_jobs"),
    ("folder", "output", "path"),
    ("form", "weights_format", "format"),
    ("tokenize", "tokenizer"),
    ("smoothing", "smooth_method"),
    ("smoothing_value", "smooth_value"),
    ("feature_files", "add_feature"),
    ("per_word_features", "per_word_feature"),
    ("test_references", "test_reference"),
    ("test_features", "test_feature"),
)
_WANTED = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "a string",
    Path: "a path",
    Sequence: "a list of strings",
    Mapping: "a dict",
    Callable: "a function",
}


def flexible(function: Callable[..., Result]) -> Callable[..., Result]:
    """Make a function take its arguments as this module describes."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Result:
        bound = _bind(function, function.__qualname__.removesuffix(".__init__"), args, keywords)
        return function(*bound.args, **bound.kwargs)

    call.__signature__ = _shown_signature(function)  # type: ignore[attr-defined]
    if function.__doc__ and (
        further := [name for name in keywords_of(function) if name not in _parameters(function)]
    ):
        listed = textwrap.fill(f"Further keywords: {', '.join(further)}.", 100)
        call.__doc__ = f"{inspect.getdoc(function)}\n\n{listed}"
    return call


def explaining_wrong_calls(function: Callable[..., Result], message: str) -> Callable[..., Result]:
    """The same function, but arguments that do not fit its signature give `message` as the error."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Result:
        try:
            return function(*args, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # it arose inside the function
                raise
            raise BadArgument(message) from None

    return call


def built_by(usual_way: str) -> Callable[[Class], Class]:
    """For a class that users get from a function: a wrong call of its constructor names that function."""

    def decorate(cls: Any) -> Any:
        message = f"{cls.__name__} is not built from these arguments; use {usual_way}"
        cls.__init__ = explaining_wrong_calls(cls.__init__, message)
        return cls

    return decorate


class FlexibleClass(ABCMeta):
    """The type of mttune's settings classes, whose constructors are `flexible`."""

    def __call__(cls, *args: Any, **keywords: Any) -> Any:
        constructor = cls.__init__  # type: ignore[misc]
        if not is_ours(getattr(constructor, "__module__", "")):  # a subclass with a constructor of its own
            return super().__call__(*args, **keywords)
        bound = _bind(constructor, cls.__name__, (cls, *args), keywords)
        return super().__call__(*bound.args[1:], **bound.kwargs)

    @property
    def __signature__(cls) -> inspect.Signature:
        signature = _shown_signature(cls.__init__)  # type: ignore[misc]
        return signature.replace(parameters=list(signature.parameters.values())[1:])


@cache
def keywords_of(function: Callable[..., Any]) -> dict[str, list[str]]:
    """Each keyword that the function takes, with the settings parameters that it is a field of, if any.

    A function that has `**settings: Annotated[Any, names]` takes those names too.
    """
    found: dict[str, list[str]] = {}
    for name, parameter in _parameters(function).items():
        if parameter.kind is parameter.VAR_KEYWORD:
            found.update((setting, []) for setting in get_args(parameter.annotation)[1])
        elif name != "self":
            found[name] = []
    own = set(found)
    for name, parameter in _parameters(function).items():
        if kind := _settings_class(parameter.annotation):
            for field in keywords_of(kind.__init__):
                if field not in own:
                    found.setdefault(field, []).append(name)
    return found


def own_keyword(name: str, known: Iterable[str]) -> str:
    """The known name that means the same as `name`, or else `name` itself."""
    names = [name, *(other for group in SYNONYMS if name in group for other in group)]
    return next((other for other in names if other in known), name)


def plain_value(value: Any) -> Any:
    """A NumPy number or string as Python's own."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def is_collection(value: object) -> bool:
    """Whether it is several items in an order, such as a list, a range, an array or a generator."""
    is_one_value = isinstance(plain_value(value), str | bytes | Real | Mapping | set | frozenset)
    return isinstance(value, Iterable) and not is_one_value


def as_list(value: Any) -> list[Any]:
    """The items of a collection, or else the one value."""
    return list(value) if is_collection(value) else [value]


def as_records(columns: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """A dict for each row of these columns. A column that ends early has None from there on."""
    return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values())]


def as_columns(table: Any) -> dict[str, list[Any]] | None:
    """The columns of a data frame, by name. None for anything else."""
    if not (hasattr(table, "columns") and hasattr(table, "shape")):
        return None
    if len(set(table.columns)) < len(table.columns):
        raise InputError("the data frame has two columns of the same name; rename one")
    return {str(name): list(table[name]) for name in table.columns}


def wrong_argument(name: str, wanted: str, value: object) -> BadArgument:
    shown = f"{value!r:.60}" if isinstance(value, str | Real | None) else f"a {type(value).__name__}"
    return BadArgument(f"{name} must be {wanted}, not {shown}")


def _bind(
    function: Callable[..., Any], title: str, args: Sequence[Any], keywords: Mapping[str, Any]
) -> inspect.BoundArguments:
    known, parameters = keywords_of(function), _parameters(function)
    given: dict[str, Any] = {}
    for typed, value in keywords.items():
        name = own_keyword(typed, known)
        require_known(f"argument of {title}", name, known, BadArgument)
        if name in given:
            raise BadArgument(f"{title} got {name} twice, since {typed} means the same")
        given[name] = value
    try:
        bound = _signature(function).bind(*args, **{name: given[name] for name in given if not known[name]})
    except TypeError as error:
        in_order = [
            name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD and name != "self"
        ]
        raise BadArgument(f"{title}({', '.join(in_order)}): {error}") from None
    bound.apply_defaults()
    for name, parameter in parameters.items():
        value = bound.arguments[name]
        if value is None and parameter.default is not parameter.empty:
            value = parameter.default
        elif value is not parameter.default and parameter.kind is not parameter.VAR_KEYWORD:
            value = _converted(name, value, parameter.annotation)
        if changes := {field: given[field] for field in given if name in known[field]}:
            kind = _settings_class(parameter.annotation)
            value = replace(value, **changes) if isinstance(value, kind) else kind(**changes)
        bound.arguments[name] = value
    return bound


def _converted(name: str, value: Any, annotation: Any) -> Any:
    """The value as one of the annotated types. It is left as it is if we cannot check one of them."""
    kinds = _checkable_kinds(annotation)
    if not kinds:
        return value
    value = plain_value(value)
    if isinstance(value, tuple(kind for kind in kinds if kind is not Sequence)):
        return value
    if isinstance(value, Real) and (float in kinds or (bool in kinds and value in (0, 1))):
        return value
    if int in kinds and isinstance(value, float) and value.is_integer():
        return int(value)
    if Path in kinds and isinstance(value, str | os.PathLike):
        return value
    if Sequence in kinds and (is_collection(value) or isinstance(value, str | set)):
        items = (value,) if isinstance(value, str) else tuple(value)
        if all(isinstance(item, str | os.PathLike) for item in items):
            return items
    if settings := _settings_class(annotation):
        if isinstance(value, Mapping):
            return settings(**{str(key): item for key, item in value.items()})
        with suppress(BadArgument):  # its first field, as "zh" stands for Tokenizer("zh")
            return settings(value)
    wanted = [_WANTED.get(kind, f"a {kind.__name__}") for kind in kinds if kind is not NoneType]
    raise wrong_argument(name, "a path" if Path in kinds else " or ".join(wanted), value)


@cache
def _checkable_kinds(annotation: Any) -> tuple[Any, ...]:
    """The classes in a union. There are none if one is an interface, which any object may have."""
    kinds: list[Any] = []
    for member in get_args(annotation) if get_origin(annotation) in (UnionType, Union) else [annotation]:
        kind = get_origin(member) or member
        if kind in (Sequence, tuple) and get_args(member)[:1] == (str,):
            kinds.append(Sequence)
        elif kind in (os.PathLike, Mapping, Callable):
            kinds.append(Path if kind is os.PathLike else kind)
        elif member in (*_WANTED, NoneType) or _is_our_class(member):
            kinds.append(member)
        else:
            return ()
    return tuple(kinds)


def _is_our_class(kind: Any) -> bool:
    is_interface = inspect.isabstract(kind) or getattr(kind, "_is_protocol", False)
    return isinstance(kind, type) and is_ours(kind.__module__) and not is_interface


def _settings_class(annotation: Any) -> Any:
    kinds = [kind for kind in _checkable_kinds(annotation) if kind is not NoneType]
    return kinds[0] if len(kinds) == 1 and isinstance(kinds[0], FlexibleClass) else None


_signature = cache(inspect.signature)


def _parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return _signature(function).parameters


def _shown_signature(function: Callable[..., Any]) -> inspect.Signature:
    """Without `**settings`, which would suggest that any keyword is taken."""
    shown = [p for p in _parameters(function).values() if get_origin(p.annotation) is not Annotated]
    return _signature(function).replace(parameters=shown)
