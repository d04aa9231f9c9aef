"""Settings files: strict YAML in, a checked model out, and errors in users' words."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from core.errors import SweepError, shorten, unknown
from grids.reading.text import decode, read_bytes

MAX_BYTES = 1_000_000
MAX_ENTRIES = 200_000
MAX_DEPTH = 20

# What word processors put in place of the characters that were typed.
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u201c": '"', "\u201d": '"', "\u2018": "'"})


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the file or entry that is being read in front of any error about it."""
    try:
        yield
    except SweepError as error:
        raise SweepError(f"{place}: {error}") from None


def _check_tree(root: yaml.Node) -> None:
    """Refuse keys given twice, and aliases that expand beyond reason."""
    pending, entries = [(root, 0)], 0
    while pending:
        node, depth = pending.pop()
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            _check_keys(node)
            children = [part for pair in children for part in pair]
        entries += len(children)
        if entries > MAX_ENTRIES or depth > MAX_DEPTH:
            raise SweepError(
                f"with its aliases expanded it has over {MAX_ENTRIES:,} entries or {MAX_DEPTH} "
                "levels. Remove the aliases, and write long lists as {start, stop, num}."
            )
        pending += [(child, depth + 1) for child in children]


def _check_keys(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise SweepError(f"line {line}: a key must be a plain name.")
        if key.value in lines:
            where = f"lines {lines[key.value]} and {line}"
            raise SweepError(f"{shorten(key.value)} is given twice ({where}). Keep one.")
        lines[key.value] = line


class _TextLoader(yaml.SafeLoader):
    """Leaves every value as text, so that NO stays a region and 06 keeps its zero."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, rule) for tag, rule in rules if tag.endswith(("null", "merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def read_yaml(path: Path, *, typed: bool = False) -> dict[str, Any]:
    """Read a mapping. Values stay text, for the schema to convert, unless ``typed``."""
    content = read_bytes(path, MAX_BYTES)
    with within(path):
        return parse_yaml(decode(content)[0], typed=typed)


def parse_yaml(text: str, *, typed: bool = False) -> dict[str, Any]:
    text = text.translate(_TYPOGRAPHY)
    text = "\n".join(line.rstrip() for line in text.split("\n"))
    try:
        loader = (yaml.SafeLoader if typed else _TextLoader)(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise SweepError("expected YAML settings, written as 'name: value' lines.")
        _check_tree(root)
        settings = loader.construct_document(root)
    except RecursionError:
        raise SweepError(f"it is nested over {MAX_DEPTH} levels deep. Flatten it.") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, SweepError):
            raise
        mark = getattr(error, "problem_mark", None)
        line = f"line {mark.line + 1} is" if mark else "it is"
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise SweepError(
            f"{line} not valid YAML ({problem}). Check brackets and quotes; indent with spaces."
        ) from None
    return {str(key): value for key, value in settings.items()}


def _explain(error: ValidationError) -> str:
    first = error.errors()[0]
    place = "".join(f"{part}: " for part in first["loc"])
    if first["type"] == "value_error":
        return f"{place}{first['ctx']['error']}"
    if first["type"] == "missing":
        return f"{place}this setting is required. Add it."
    expected = first["msg"].replace("Input should", "it should").split(", unable")[0]
    return f"{place}{expected}, not {shorten(first['input'])}."


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown names and raises ``SweepError``."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, str_strip_whitespace=True)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise SweepError(_explain(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, settings: Any) -> Any:
        if not isinstance(settings, dict):
            return settings
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        for name in settings:
            if name not in valid:
                raise SweepError(unknown("setting", name, valid))
        return {name: value for name, value in settings.items() if value is not None}
