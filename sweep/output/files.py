"""Writing an output file whole or not at all."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from core.errors import SweepError
from store.location import OWN


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` if the block succeeds."""
    if path.is_dir() or any((folder / OWN).is_dir() for folder in path.absolute().parents):
        raise SweepError(f"{path} is a folder or lies inside a store. Choose another file.")
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise SweepError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()
