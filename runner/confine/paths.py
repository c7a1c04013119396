"""Gives a program under Landlock the paths that it would have in bubblewrap, and counts those that it cannot give.

Landlock still judges every call that is let through. The broker is not confined, so what it does for a caller it does
on its own copy of the path, and only below the job's folder or on the /proc of the job's processes.
"""

from __future__ import annotations

import ctypes
import errno
import os
import re
import struct
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cached_property, partial

from runner.confine import family, measure
from runner.confine.broker import AT_FDCWD, AT_SYMLINK_NOFOLLOW, LET_THROUGH, PATH_BYTES, Broker, signed
from runner.confine.kernel import system_call
from runner.confine.system_calls import PATH_CALLS, Filter

ADD_DESCRIPTOR, OPENAT2, RESOLVE_BENEATH = 0x40182103, 437, 8
CREATES = os.O_CREAT | (os.O_TMPFILE & ~os.O_DIRECTORY)
RESULT_BYTES = {"stat": 144 if os.uname().machine == "x86_64" else 128, "statx": 256, "statfs": 120, "text": PATH_BYTES}
MOST_HELD = 500

TEMPORARY = re.compile(r"(/tmp|/dev/shm)(/[^/]+|$)")
OF_A_PROCESS = re.compile(r"/proc/(self|thread-self|\d+)((?:/task/\d+)?)(?:/(.*))?")
# These tell of the process alone. Others beside them, such as `mounts` and `net`, tell of the host.
OWN_FILES = {"", *"stat statm status maps smaps smaps_rollup cmdline comm environ limits io schedstat task fd".split()}
# Landlock judges the file that such a link leads to.
LINK = re.compile(r"(exe|cwd|root|fd/\d+)(/|$)")
# Libraries ask for these in the middle of a run, and do without. Counting them would leave wrong programs unscored.
STAND_INS = {
    **{f"/proc/{name}": "" for name in ("self/cgroup", "self/mountinfo", "mounts", "filesystems", "net/if_inet6")},
    "/proc/sys/vm/overcommit_memory": "0\n",
    "/sys/devices/system/cpu/online": f"0-{len(os.sched_getaffinity(0)) - 1}\n",
}


def is_below(folder: str, path: str) -> bool:
    return f"{path}/".startswith(f"{folder}/")


class PathBroker(Broker):
    def __init__(self, listener: int, calls: Filter, folder: str, most_tasks: int, readable: Iterable[str]) -> None:
        super().__init__(listener, calls, folder, most_tasks)
        # The job's folder, or a toolchain, may itself lie in the host's /tmp.
        self.kept = {found[0] for found in map(TEMPORARY.match, (folder, *readable)) if found}

    @cached_property
    def answers(self) -> dict[int, Callable[..., int]]:
        answers: dict[str, Callable[..., int]] = {
            **{name: partial(self.repeat_inside, name) for name in PATH_CALLS},
            "open": partial(self.open, AT_FDCWD),
            "openat": self.open,
            "creat": lambda path, mode, *_: self.open(AT_FDCWD, path, os.O_CREAT | os.O_WRONLY | os.O_TRUNC, mode),
        }
        return {**super().answers, **{self.calls.number_of(name): answer for name, answer in answers.items()}}

    def absolute(self, folder: int, address: int) -> str:
        """Empty if it cannot be told. The kernel then has the last word."""
        with suppress(OSError, OverflowError):
            if path := self.text_at(address):
                start = "" if path.startswith("/") else os.readlink(super().path_of(folder, 0))
                return os.path.normpath("/" + f"{start}/{path}".lstrip("/"))
        return ""

    def moved(self, path: str) -> str | None:
        """Where the job has what it names as a path in /tmp or /dev/shm."""
        found = TEMPORARY.match(path)
        return f"{self.folder}/tmp{path[found.end(1) :]}" if found and found[0] not in self.kept else None

    def path_of(self, folder: int, address: int) -> str:
        return (address and self.moved(self.absolute(folder, address))) or super().path_of(folder, address)

    def open_inside(self, closing: ExitStack, path: str, flags: int, mode: int = 0) -> int:
        if not is_below(self.folder, path):
            self.fail(errno.EACCES)
        top = closed_by(closing, os.open(self.folder, os.O_PATH))
        how = struct.pack("QQQ", flags, mode & 0o7777 if flags & CREATES else 0, RESOLVE_BENEATH)
        try:
            name = os.fsencode("." + path.removeprefix(self.folder))
            return closed_by(closing, system_call(OPENAT2, "openat2", top, name, how, len(how)))
        except OSError as error:
            if error.errno == errno.EXDEV:
                self.lack("a link in /tmp to an absolute path")
            raise

    def open(self, folder: int, address: int, flags: int, mode: int, *_: int) -> int:
        flags = signed(flags)
        if flags & os.O_ACCMODE == os.O_ACCMODE:
            return self.fail(errno.EPERM)
        path = self.absolute(folder, address)
        with ExitStack() as closing:
            if moved := self.moved(path):
                # A named pipe must not make the broker wait, and a bare path cannot be handed over.
                file = self.open_inside(closing, moved, flags & ~os.O_PATH | os.O_NONBLOCK, mode)
                os.set_blocking(file, not flags & os.O_NONBLOCK)
            elif (found := self.open_in_system(closing, path, flags & os.O_ACCMODE == os.O_RDONLY)) is not None:
                file = found
            else:
                return LET_THROUGH
            return self.tell_kernel(
                ADD_DESCRIPTOR, struct.pack("QIIII", self.request, 0, file, 0, flags & os.O_CLOEXEC)
            )

    def open_in_system(self, closing: ExitStack, path: str, only_reads: bool) -> int | None:
        """What the job may have of /proc, /sys and /dev. The rest is counted, if bubblewrap has it."""
        if only_reads and path in STAND_INS:
            file = closed_by(closing, os.memfd_create("stand-in"))
            os.pwrite(file, STAND_INS[path].encode(), 0)
            return file
        if found := OF_A_PROCESS.fullmatch(path):
            return self.open_of_process(closing, found[1], found[2], found[3] or "", only_reads)
        if path == "/dev/ptmx":
            self.lack("a terminal")
        if is_below("/proc", path) and os.path.exists(path):
            self.lack(path)
        return None

    def open_of_process(self, closing: ExitStack, who: str, task: str, name: str, only_reads: bool) -> int | None:
        if LINK.match(name):
            return None
        if who == "thread-self":
            task = f"/task/{self.caller}"
        pid = int(who) if who.isdigit() else measure.number_after("Tgid:", measure.read(f"/proc/{self.caller}/status"))
        # Opened before the check, so that the number cannot pass to another process in between.
        process = closed_by(closing, os.open(f"/proc/{pid}", os.O_PATH))
        if not pid or not family.is_member(pid):
            return None
        if only_reads and name in OWN_FILES:
            return closed_by(closing, os.open(f".{task}/{name}", os.O_RDONLY, dir_fd=process))
        if os.access(f".{task}/{name}", os.F_OK, dir_fd=process):
            self.lack(f"/proc/self/{name}")
        return None

    def hold(self, path: str) -> None:
        """A semaphore, for one, is a file that is mapped and then deleted."""
        with suppress(OSError), ExitStack() as closing:
            file = self.open_inside(closing, self.moved(path) or path, os.O_PATH | os.O_NOFOLLOW)
            if (inode := os.fstat(file).st_ino) not in self.deleted and len(self.deleted) < MOST_HELD:
                self.deleted[inode] = os.dup(file)

    def repeat_inside(self, name: str, *arguments: int) -> int:
        """Makes the caller's call with its paths moved, if any is in /tmp."""
        given = list(zip(PATH_CALLS[name].split(), arguments))
        paths = {
            at: self.absolute(arguments[at - 1] if at and given[at - 1][0] == "folder" else AT_FDCWD, word)
            for at, (kind, word) in enumerate(given)
            if kind in ("file", "entry", "refused")
        }
        if name.startswith("unlink"):
            self.hold(*paths.values())
        if not any(map(self.moved, paths.values())):
            return LET_THROUGH
        # `mkdir -p` walks through it to the job's own folder. Paths that start from there are still moved.
        if name == "chdir" and paths[0] == "/tmp":
            return LET_THROUGH
        if name == "execve":
            # npm puts /tmp/node_modules/.bin on PATH. A program that is not there is missing in bubblewrap too.
            with ExitStack() as closing:
                self.open_inside(closing, self.moved(paths[0]) or "", os.O_PATH)
        if any(kind == "refused" or (kind == "zero" and signed(word)) for kind, word in given):
            return self.lack(f"`{name}` in /tmp or /dev/shm by that name")
        follows = not any(kind == "flags" and word & AT_SYMLINK_NOFOLLOW for kind, word in given)
        result = ctypes.create_string_buffer(PATH_BYTES)
        with ExitStack() as closing:

            def own_argument(at: int, kind: str, word: int) -> object:
                if at in paths:
                    path = self.moved(paths[at]) or paths[at]
                    parent, last = (path, "") if kind == "file" and follows else os.path.split(path)
                    inside = self.open_inside(closing, parent, os.O_PATH)
                    return os.fsencode(f"/proc/self/fd/{inside}/{last}".rstrip("/"))
                if kind in RESULT_BYTES:
                    return result
                return {"folder": AT_FDCWD, "size": min(word, PATH_BYTES)}.get(kind, word)

            own = [own_argument(at, *each) for at, each in enumerate(given)]
            returned = system_call(self.calls.number_of(name), name, *own)
        for kind, address in given:
            if kind in RESULT_BYTES:
                with self.memory() as memory:
                    os.pwrite(memory, result.raw[: returned if kind == "text" else RESULT_BYTES[kind]], address)
        return returned


def closed_by(closing: ExitStack, descriptor: int) -> int:
    closing.callback(os.close, descriptor)
    return descriptor
