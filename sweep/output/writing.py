"""Writing an output file whole or not at all, on disk or in an object store."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from core.errors import SweepError
from store.location import OWN, Location, Place


def ending(place: Place) -> str:
    return PurePath(os.fspath(place)).suffix.lower()


@contextmanager
def _on_disk(path: Path) -> Iterator[Path]:
    if path.is_dir() or any((folder / OWN).is_dir() for folder in path.parents):
        raise SweepError(f"{path} is a folder or lies inside a store. Choose another file.")
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    finally:
        if scratch.exists():
            scratch.unlink()


@contextmanager
def _uploaded(location: Location) -> Iterator[Path]:
    scheme, _, key = location.url.partition("://")
    parents = (f"{scheme}://{parent}" for parent in PurePath(key).parents[:-1])
    if any(
        Location(parent).entries(OWN) or Location(parent).read("zarr.json") for parent in parents
    ):
        raise SweepError(f"{location} lies inside a store. Choose another file.")
    with tempfile.TemporaryDirectory() as folder:
        yield (scratch := Path(folder, f"output{ending(key)}"))
        location.fs.put_file(str(scratch), location.url)


@contextmanager
def replacing(place: Place) -> Iterator[Path]:
    """Yield a scratch path that becomes the file at ``place`` if the block succeeds."""
    location = Location(place)
    try:
        with _on_disk(location.folder) if location.folder else _uploaded(location) as scratch:
            yield scratch
    except OSError as error:
        raise SweepError(
            f"Cannot write {location}: {error.strerror or error}. Choose another place."
        ) from None
