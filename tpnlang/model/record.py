"""Named tuples that can gain fields without breaking code that unpacks them."""

from collections import namedtuple
from dataclasses import Field, make_dataclass
from inspect import Parameter, signature
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

_Class = TypeVar("_Class", bound=type)


class Record(tuple[Any, ...]):
    """The base of a class under `@record`.

    Fields after `_: KW_ONLY` are no items of the tuple, as in `os.stat_result`. They have defaults, are given
    by keyword, and count in equality, except those declared as `field(default=..., compare=False)`.
    """

    _fields: ClassVar[tuple[str, ...]]
    _keywords: ClassVar[dict[str, Any]]
    _compared: ClassVar[tuple[str, ...]]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        extra = {name: kwargs.pop(name, default) for name, default in cls._keywords.items()}
        self = super().__new__(cls, *args, **kwargs)
        vars(self).update(extra)
        changes = self._conversions()
        return self._replace(**changes) if changes else self

    def _conversions(self) -> dict[str, Any]:
        """New values for fields that were given in another type than the one they are kept in."""
        return {}

    def _asdict(self) -> dict[str, Any]:
        """All public fields, those that are given by keyword too."""
        further = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return self._items() | further

    def _items(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**(self._items() | vars(self) | changes))

    @classmethod
    def _make(cls, items: Any) -> Self:
        return cls(*items)

    def __eq__(self, other: object) -> bool:
        own, others = vars(self), getattr(other, "__dict__", self._keywords)
        return tuple.__eq__(self, other) is True and all(own[n] == others.get(n) for n in self._compared)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return tuple.__hash__(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; `_replace` makes a new one")

    def __repr__(self) -> str:
        given = {
            name: vars(self)[name] for name in self._compared if vars(self)[name] != self._keywords[name]
        }
        fields = ", ".join(f"{name}={value!r}" for name, value in (self._items() | given).items())
        return f"{type(self).__name__}({fields})"


@dataclass_transform(frozen_default=True)
def record(cls: _Class) -> _Class:
    names, body = [*cls.__annotations__, "_"], dict(vars(cls))
    items = names[: names.index("_")]
    defaults = [body.pop(name) for name in items if name in body]
    keywords = {name: body[name] for name in names[len(items) :] if name != "_"}
    fields = {name: value for name, value in keywords.items() if isinstance(value, Field)}
    body.update({name: value.default for name, value in fields.items()})
    body["_keywords"] = {name: body[name] for name in keywords}
    body["_compared"] = tuple(name for name in keywords if name not in fields or fields[name].compare)
    base = namedtuple(cls.__name__, items, defaults=defaults)  # type: ignore[misc]
    plain = signature(base)
    further = [Parameter(name, Parameter.KEYWORD_ONLY, default=body[name]) for name in body["_keywords"]]
    body["__signature__"] = plain.replace(parameters=[*plain.parameters.values(), *further])
    return cast(_Class, type(cls.__name__, (Record, base), body))


def table_row(cls: _Class) -> _Class:
    """Declares all of a record's fields as a dataclass does, so that pandas makes a column of each."""
    names = [name for name in cls.__annotations__ if name != "_"]
    # Given no docstring, `dataclasses` writes one from the signature, which is slow.
    declared = make_dataclass(
        cls.__name__, names, namespace={"__doc__": cls.__name__}, init=False, repr=False, eq=False
    )
    for name in ("__dataclass_fields__", "__dataclass_params__"):
        setattr(cls, name, getattr(declared, name))
    # From version 3.1, pandas reads only the items of whatever it can iterate, unless that has no dimensions.
    cls.ndim = 0  # type: ignore[attr-defined]
    return cls
