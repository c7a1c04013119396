"""Confines a job under bubblewrap. A warm server gives each supervisor namespaces and a disk of its own there."""

from __future__ import annotations

import ctypes
import fcntl
import os
import resource
import signal
import socket
import struct
from collections.abc import Callable
from contextlib import suppress

from confine.confinement import Confinement, Limits, Readers
from confine.kernel import PR_SET_DUMPABLE, check, drop_privileges, fork, libc, prctl, system_call
from confine.measure import read
from confine.system_calls import filter_in_namespaces

NEW_MOUNT_IPC_USER_PID_NET = 0x20000 | 0x8000000 | 0x10000000 | 0x20000000 | 0x40000000
MS_NOSUID_NODEV, MS_NOEXEC, MS_REMOUNT, MS_RECURSIVE_BIND = 0x6, 0x8, 0x20, 0x5000
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
SYS_CLONE, SYS_KEYCTL = {"x86_64": (56, 250), "aarch64": (220, 219)}.get(os.uname().machine, (0, 0))
KEYCTL_JOIN_SESSION_KEYRING = 1
WORK = "/sandbox/work"

USER, GROUP = os.getuid(), os.getgid()


class CannotNest(OSError):
    """bubblewrap started, but allows no namespaces inside its own."""


def mount(source: str, target: str, kind: bytes | None, flags: int, data: bytes | None = None) -> None:
    check(libc.mount(os.fsencode(source), os.fsencode(target), kind, ctypes.c_ulong(flags), data), target)


def write(path: str, text: str) -> None:
    descriptor = os.open(path, os.O_WRONLY)
    os.write(descriptor, text.encode())
    os.close(descriptor)


def fork_into_namespaces() -> int:
    """Like `os.fork`, but the child is process 1 of new namespaces. Only for a process with one thread.

    `unshare` would need a second fork, and forks are most of what a job costs.
    """
    if not SYS_CLONE:
        raise OSError("clone: unknown processor")
    return system_call(SYS_CLONE, "clone", NEW_MOUNT_IPC_USER_PID_NET | signal.SIGCHLD, 0, 0, 0, 0)


def set_up_namespaces() -> None:
    write("/proc/self/setgroups", "deny")
    write("/proc/self/uid_map", f"{USER} {USER} 1")
    write("/proc/self/gid_map", f"{GROUP} {GROUP} 1")
    mount("proc", "/proc", b"proc", MS_NOSUID_NODEV | MS_NOEXEC)
    # In a further user namespace the job could mount a disk of any size.
    write("/proc/sys/user/max_user_namespaces", "0")
    with socket.socket() as handle:
        fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))


def mounts_under_tmp() -> list[str]:
    with open("/proc/self/mounts", "rb") as mounts:
        points = [line.split()[1].decode("unicode_escape").encode("latin-1") for line in mounts]
    return [os.fsdecode(point) for point in points if point.startswith(b"/tmp/")]


def size_disk(disk_mib: float, flags: int) -> None:
    size = max(int(disk_mib * 2**20), 4096)
    mount("tmpfs", WORK, b"tmpfs", MS_NOSUID_NODEV | flags, f"size={size},nr_inodes={size // 4096 + 64}".encode())


def traces() -> list[object]:
    """All that can outlast a job's processes in these namespaces: files, sockets, shared memory, and our limits."""
    files = ("net/dev", "sysvipc/shm", "sysvipc/sem", "self/limits")
    folders = [(os.stat(path).st_mode, os.listdir(path)) for path in (WORK, "/tmp", "/dev/shm")]
    return [*folders, *(read(f"/proc/{name}") for name in files)]


def mount_disk(disk_mib: float, kept_under_tmp: list[str]) -> None:
    size_disk(disk_mib, 0)
    parts = {f"{WORK}/tmp": "/tmp", f"{WORK}/shm": "/dev/shm", f"{WORK}/work": WORK}
    for part in parts:
        os.mkdir(part)
    # An interpreter that is installed under /tmp has to stay in view.
    for path in kept_under_tmp:
        os.makedirs(WORK + (path if os.path.isdir(path) else os.path.dirname(path)), exist_ok=True)
        if not os.path.exists(WORK + path):
            os.close(os.open(WORK + path, os.O_CREAT))
        mount(path, WORK + path, None, MS_RECURSIVE_BIND)
    for part, target in parts.items():
        mount(part, target, None, MS_RECURSIVE_BIND)
    os.chdir(WORK)


class Bubblewrap(Confinement):
    """The supervisor is process 1 of bubblewrap's own namespaces, which serve for one job."""

    def __init__(self, makes_namespaces: bool = False) -> None:
        self.folder = ""
        self.is_filtered = filter_in_namespaces(makes_namespaces)

    def prepare(self) -> None:
        pass

    def open(self, limits: Limits) -> None:
        if SYS_KEYCTL and not self.is_filtered:
            # The worker's session keyring survives every namespace.
            libc.syscall(SYS_KEYCTL, KEYCTL_JOIN_SESSION_KEYRING, None)

    def start(self, run: Callable[[], object], limits: Limits) -> tuple[int, Readers]:
        child = self.fork_below()
        if child == 0:
            drop_privileges()
            # Linux counts these for each user namespace, so jobs do not share an allowance. One is the supervisor.
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NPROC, (int(limits["processes"]) + 1,) * 2)
            run()
        return child, {}

    def fork_below(self) -> int:
        prctl(PR_SET_DUMPABLE, 0)
        child = fork()
        if child == 0:
            prctl(PR_SET_DUMPABLE, 1)
        return child

    def clean_up(self) -> None:
        pass


class WarmBubblewrap(Bubblewrap):
    def __init__(self) -> None:
        super().__init__(makes_namespaces=True)
        self.kept_under_tmp = mounts_under_tmp()
        self.when_new: list[object] = []

    def fork_supervisor(self) -> int:
        try:
            return fork_into_namespaces()
        except OSError as error:
            raise CannotNest(*error.args) from error

    def prepare(self) -> None:
        try:
            set_up_namespaces()
        except OSError as error:
            raise CannotNest(*error.args) from error

    def open(self, limits: Limits) -> None:
        if self.when_new:
            size_disk(limits["disk_mib"], MS_REMOUNT)
            return
        mount_disk(limits["disk_mib"], self.kept_under_tmp)
        super().open(limits)
        self.when_new = traces()

    def is_as_new(self) -> bool:
        # Without the filter a job has more ways to leave something.
        try:
            os.unlink(f"{WORK}/solution.py")
            return self.is_filtered and not self.kept_under_tmp and traces() == self.when_new
        except OSError:
            return False
