"""Where a store lives: a folder, a prefix in an object store, or for reading a zip file."""

import asyncio
import os
import re
import uuid
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

import fsspec
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.abc.buffer import Buffer
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from core.errors import SweepError

Place = str | os.PathLike[str]

OWN = "_sweep"  # the subfolder for everything that is not an array
_PARTIAL = f"{OWN}/partial"


def _sync_folder(folder: Path) -> None:
    """Make a rename last. Windows and some network file systems cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _write_durably(root: Path, key: str, content: Any) -> None:
    """Write a file that is whole or absent, even if the machine loses power."""
    partial, target = root / _PARTIAL / uuid.uuid4().hex, root / key
    for folder in (partial.parent, target.parent):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
        _sync_folder(target.parent)
    finally:
        partial.unlink(missing_ok=True)


class _DurableStore(LocalStore):
    """A folder in which every way that Zarr has to write a file ends with a flush to disk."""

    def set_sync(self, key: str, value: Buffer) -> None:
        if self.read_only:
            raise ValueError(f"{self.root} was opened for reading only.")
        _write_durably(self.root, key, value.as_buffer_like())

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self.exists(key):  # a store has one writer for each file
            await self.set(key, value)


class Location:
    """Whole-file operations under a store's root. ``url`` is the same from any folder."""

    def __init__(self, place: Place) -> None:
        self.name = os.fspath(place)
        local = self.name
        if local.startswith("file://"):
            local = url2pathname(re.sub("^file://(localhost(?=/))?", "", local))
        self.folder = None if "://" in local else Path(local).expanduser().absolute()
        self.url = str(self.folder or self.name.rstrip("/"))
        self._root, self.zipped = self.url, bool(self.folder and zipfile.is_zipfile(self.folder))
        if self.zipped:
            self.fs = fsspec.filesystem("zip", fo=self.url, skip_instance_cache=True)
            roots = [name for name in self.fs.find("") if name.rpartition("/")[2] == "zarr.json"]
            self._root = min(roots, key=len, default="").rpartition("/")[0]
            return
        options = {} if self.folder else {"use_listings_cache": False}
        try:
            self.fs = fsspec.filesystem("file" if self.folder else local.split("://")[0], **options)
        except (ImportError, ValueError) as error:
            fix = "Install the s3 extra (pip install s3fs)." if self.url.startswith("s3:") else ""
            raise SweepError(f"Cannot reach {self.name}: {str(error).rstrip('.')}. {fix}") from None

    def __str__(self) -> str:
        return self.name

    def zarr_store(self, *, writable: bool = False) -> Store:
        if self.zipped:
            archive = AsyncFileSystemWrapper(self.fs, asynchronous=True)
            return FsspecStore(archive, read_only=True, path=self._root)
        if self.folder is None:
            return FsspecStore.from_url(self.url, read_only=not writable)
        return _DurableStore(self.folder) if writable else LocalStore(self.folder, read_only=True)

    def read(self, key: str) -> bytes | None:
        try:
            return bytes(self.fs.cat_file(f"{self._root}/{key}"))
        except (KeyError, FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, key: str, content: bytes) -> None:
        if self.folder is None:
            self.fs.pipe_file(f"{self.url}/{key}", content)
        else:
            _write_durably(self.folder, key, content)

    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self.fs.rm_file(f"{self.url}/{key}")

    def entries(self, key: str = "") -> list[str]:
        """Return the names inside a folder; none if it does not exist."""
        try:
            paths = self.fs.ls(f"{self._root}/{key}".rstrip("/"), detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        # An object store's console marks an empty folder with an object of the folder's name.
        own = f"{self._root}/{key}".rstrip("/").rpartition("://")[2]
        inside = (path.rstrip("/") for path in paths)
        return sorted(path.rpartition("/")[2] for path in inside if path != own)

    def discard_partial_files(self) -> None:
        for name in self.entries(_PARTIAL):
            self.remove(f"{_PARTIAL}/{name}")
