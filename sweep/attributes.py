"""A store's attributes in forms that NetCDF takes, which has neither mappings nor booleans."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


class Entries(tuple, Mapping):
    """A read-only mapping to Python, and a list of ``name: value`` texts to a file format."""

    __slots__ = ()

    def _dict(self) -> dict[str, Any]:
        return dict(tuple.__iter__(self))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array([f"{name}: {value}" for name, value in self.items()], dtype)

    def __getitem__(self, key: Any) -> Any:
        return self._dict()[key] if isinstance(key, str) else list(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._dict())

    def __contains__(self, key: object) -> bool:
        return key in self._dict()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and self._dict() == dict(other.items())

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return repr(self._dict())

    def __reduce__(self) -> tuple[Any, ...]:
        return Entries, (list(self.items()),)


def portable(attributes: Mapping[str, Any]) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return Entries(value.items())
        return int(value) if isinstance(value, (bool, np.bool_)) else value

    return {name: convert(value) for name, value in attributes.items()}
