"""Writes and reads a session's files. It runs between commands, when nothing else can change them."""

from __future__ import annotations

import errno
import mmap
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import suppress

from runner.confine.confinement import Confinement, JobRefused
from runner.session.wire import send


def with_parents(confinement: Confinement, path: str) -> str:
    path = confinement.resolve(path)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    return path


def write(confinement: Confinement, *content: mmap.mmap, path: str, executable: bool) -> None:
    try:
        path = with_parents(confinement, path)
        # Opening a named pipe would wait for ever.
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
            file.writelines(content)
        os.chmod(path, 0o755 if executable else 0o644)
    except OSError as error:
        if error.errno == errno.ENOSPC and confinement.has_own_disk:
            raise JobRefused("The files and input do not fit the sandbox's disk (disk_mib).") from error
        raise


def link(confinement: Confinement, path: str, target: str) -> None:
    os.symlink(target, with_parents(confinement, path))


def make_folder(confinement: Confinement, path: str) -> None:
    if not os.path.isdir(confinement.root + path):
        os.makedirs(confinement.resolve(path))


def regular_files(top: str) -> Iterator[tuple[int, str]]:
    """What each takes of a reply, and its path."""
    below = (os.path.join(parent, name) for parent, _, names in os.walk(top) for name in names)
    with suppress(RecursionError):
        for path in below if os.path.isdir(top) else [top]:
            with suppress(OSError):
                if stat.S_ISREG((entry := os.lstat(path)).st_mode):
                    yield entry.st_size + len(path), path


def read(confinement: Confinement, path: str, most_bytes: int, only_text: bool) -> None:
    found = {}
    with suppress(PermissionError):
        top = confinement.resolve(path)
        for size, each in sorted(regular_files(top)):
            if size > most_bytes:
                break
            with suppress(OSError, UnicodeError), open(each, "rb") as file:
                content = file.read()
                if not only_text or "\0" not in content.decode():
                    found[os.path.relpath(each, top).encode().decode()] = content
                    most_bytes -= size
    names = sorted(found)
    send("files", *(found[name] for name in names), names=names)


REQUESTS: dict[str, Callable[..., None]] = {"write": write, "link": link, "folder": make_folder, "read": read}
