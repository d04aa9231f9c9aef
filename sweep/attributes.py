"""A store's attributes in forms that every writer takes. NetCDF has no mappings or booleans."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any, Self

import numpy as np


class Entries(str):
    """Text with a ``name: value`` line for each entry, which can also be looked up by name."""

    _entries: dict[str, Any]

    def __new__(cls, entries: Mapping[str, Any]) -> Self:
        text = super().__new__(
            cls, "\n".join(f"{name}: {value}" for name, value in entries.items())
        )
        text._entries = dict(entries)
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return Entries, (self._entries,)

    def __getitem__(self, key: Any) -> Any:
        return self._entries[key] if isinstance(key, str) else str(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __eq__(self, other: object) -> bool:
        return self._entries == other if isinstance(other, Mapping) else str(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def get(self, name: str, default: Any = None) -> Any:
        return self._entries.get(name, default)

    def keys(self) -> KeysView[str]:
        return self._entries.keys()

    def values(self) -> ValuesView[Any]:
        return self._entries.values()

    def items(self) -> ItemsView[str, Any]:
        return self._entries.items()


def portable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return Entries(value)
        return int(value) if isinstance(value, (bool, np.bool_)) else value

    return {name: convert(value) for name, value in attributes.items()}
