"""Where a SigMF recording's files are: a folder or an archive. Nothing is ever extracted."""

import posixpath
import tarfile
import unicodedata
import zipfile
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath
from typing import IO, Protocol

from . import _limits

_MAX_TAR_HEADER_BYTES = 2**20  # an extended header holds a name and a few numbers


class Store(Protocol):
    """Files by their relative names."""

    files: list[Path]  # those on disk that have been opened

    def names(self) -> list[str]: ...

    def open(self, name: str) -> tuple[IO[bytes], int]:
        """A stream of its own, and the number of bytes that are really there."""
        ...


def find(store: Store, name: str) -> str | None:
    """`name` as the store spells it. Copying between systems changes capitals and accents."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    if isinstance(store, Folder) and store.holds(name):
        return name
    matches = [other for other in store.names() if folded(other) == folded(name)]
    return name if name in matches else matches[0] if len(matches) == 1 else None


def inside(name: str) -> str:
    """`name` in its shortest form, provided that it stays within the recording."""
    path = PureWindowsPath(name)  # which takes both kinds of separator
    if path.root or ".." in path.parts or (path.drive and path.drive != name[:2]) or "\0" in name:
        raise ValueError(f"the path {name!r} leads outside the recording")
    return posixpath.normpath(name)


class Folder:
    """The folder of the file that the user named."""

    def __init__(self, named: Path, stack: ExitStack) -> None:
        self._named, self._folder, self._stack = named, named.parent, stack
        self.files: list[Path] = []

    def names(self) -> list[str]:
        return [path.name for path in self._folder.iterdir() if path.is_file()]

    def holds(self, name: str) -> bool:
        return (self._folder / name).is_file()

    def open(self, name: str) -> tuple[IO[bytes], int]:
        path = self._folder / name
        homes = (self._folder.resolve(), self._named.resolve().parent)
        if not any(path.resolve().is_relative_to(home) for home in homes):
            raise ValueError(f"{name} is a link that leads outside the recording's folder")
        self.files.append(path)
        return self._stack.enter_context(path.open("rb")), path.stat().st_size


class _BoundedHeader(tarfile.TarInfo):
    """tarfile reads an extended header whole, whatever size it claims."""

    def _proc_member(self, archive: tarfile.TarFile) -> tarfile.TarInfo:
        if self.size < 0:
            raise ValueError("a tar header claims a negative size")
        if not self.isreg():
            _limits.at_most("bytes in a tar header", self.size, _MAX_TAR_HEADER_BYTES)
        return super()._proc_member(archive)  # type: ignore[misc]


class Tar:
    """A SigMF archive, plain or compressed. One that is cut short gives what it has."""

    def __init__(self, path: Path, stack: ExitStack, is_compressed: bool) -> None:
        self.files, self._stack, self._is_compressed = [path], stack, is_compressed
        self._members: dict[str, tarfile.TarInfo] = {}
        archive, count = self._open_archive(), 0
        while member := self._next(archive):
            count += 1
            _limits.at_most("members", count, _limits.MAX_MEMBERS)
            name = inside(member.name)
            if member.issym() or member.islnk() or member.isdev():
                raise ValueError(f"the member {name!r} is a link, which may lead outside it")
            if member.issparse():
                raise ValueError(f"{name!r} claims bytes that are not stored: extract the archive")
            if member.isreg():
                self._members[name] = member
            if not is_compressed and self._present(member) < member.size:
                break

    def names(self) -> list[str]:
        return list(self._members)

    def open(self, name: str) -> tuple[IO[bytes], int]:
        member = self._members[name]
        if not self._is_compressed:
            member.size = self._present(member)
        stream = self._open_archive().extractfile(member)
        assert stream is not None  # it is a regular file
        return stream, member.size

    def _present(self, member: tarfile.TarInfo) -> int:
        return min(member.size, self.files[0].stat().st_size - member.offset_data)

    def _open_archive(self) -> tarfile.TarFile:
        return self._stack.enter_context(tarfile.open(self.files[0], tarinfo=_BoundedHeader))

    @staticmethod
    def _next(archive: tarfile.TarFile) -> tarfile.TarInfo | None:
        try:
            return archive.next()
        except tarfile.ReadError:  # cut short
            return None


class Zip:
    """A `.sigmf.zip`, or the arrays of an `.npz`."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.files, self._stack = [path], stack
        self._archive = stack.enter_context(zipfile.ZipFile(path))
        members = self._archive.infolist()
        _limits.at_most("members", len(members), _limits.MAX_MEMBERS)
        self._members = {inside(m.filename): m for m in members if not m.is_dir()}

    def names(self) -> list[str]:
        return list(self._members)

    def open(self, name: str) -> tuple[IO[bytes], int]:
        member = self._members[name]
        return self._stack.enter_context(self._archive.open(member)), member.file_size
