"""Answers the system calls that neither Landlock nor a filter can judge. The caller waits meanwhile.

A caller can change its memory at any time. So a call is let through only on what is in its registers, and for one
that names a path the broker opens the file, checks where it is, and makes the change itself.
"""

from __future__ import annotations

import ctypes
import errno
import fcntl
import os
import select
import socket
import struct
import time
from collections import Counter
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

from runner.confine import family
from runner.confine.kernel import check, libc
from runner.confine.measure import names_in
from runner.confine.system_calls import NEW_NAMESPACES, ROUTE_SOCKETS, TYPE_WITHOUT_FLAGS, UDP_SOCKETS, Filter

RECEIVE, SEND, IS_WAITING = 0xC0502100, 0xC0182101, 0x40082102
REQUEST, RESPONSE = struct.Struct("QIIiIQ6Q"), struct.Struct("QqiI")
AT_FDCWD, AT_SYMLINK_NOFOLLOW = -100, 0x100
SA_RESTART, FLAGS_IN_SIGACTION = 0x10000000, 8
PATH_BYTES = 4096
LET_THROUGH, DONE, CONTINUE = -1, 0, 1
MOST_REFUSALS = 100
A_SERVER = "a server or a socket with an address"
SO_PASSPIDFD = 76
# With one of these, a send gives a Unix socket a name on the host.
BINDING_OPTIONS = (socket.SO_PASSCRED, SO_PASSPIDFD)
# Not those that join a multicast group, for example, which the host would announce.
IP_OPTIONS = {
    socket.IPPROTO_IP: (socket.IP_TOS, socket.IP_TTL),
    socket.IPPROTO_IPV6: (socket.IPV6_V6ONLY, socket.IPV6_TCLASS, socket.IPV6_UNICAST_HOPS),
}


def signed(word: int) -> int:
    return ctypes.c_int(word).value


def refuse(number: int) -> OSError:
    return OSError(number, os.strerror(number))


@contextmanager
def opened_inside(folder: str, path: str, flags: int = 0) -> Iterator[str]:
    """A name for the very file that `path` leads to now, which must be below `folder`."""
    descriptor = os.open(path, os.O_PATH | flags)
    try:
        if not os.readlink(f"/proc/self/fd/{descriptor}").startswith(f"{folder}/"):
            raise refuse(errno.EPERM)
        yield f"/proc/self/fd/{descriptor}"
    finally:
        os.close(descriptor)


class Broker:
    def __init__(self, listener: int, calls: Filter, folder: str, most_tasks: int) -> None:
        self.listener, self.calls, self.folder, self.most_tasks = listener, calls, folder, most_tasks
        self.refusals: Counter[str] = Counter()
        # Descriptors of files that the job has deleted, by inode, so that they can still be measured.
        self.deleted: dict[int, int] = {}
        self.request = self.caller = 0
        self.has_read_memory = False
        self.tasks_at_most, self.may_be_forking = 1, False

    @cached_property
    def answers(self) -> dict[int, Callable[..., int]]:
        """Each takes the call's arguments, and returns LET_THROUGH or the call's result, or raises its error."""
        answers: dict[str, Callable[..., int]] = {
            "clone": lambda flags, *_: self.fail(errno.EPERM) if flags & NEW_NAMESPACES else self.fork(),
            "fork vfork": self.fork,
            "kill": self.kill,
            "tkill tgkill rt_sigqueueinfo rt_tgsigqueueinfo prlimit64": self.aim,
            "sched_setaffinity sched_setparam sched_setscheduler sched_setattr": self.aim,
            "setpriority": lambda which, who, *_: self.fail(errno.EPERM) if signed(which) else self.aim(who),
            "rt_sigaction": self.restart_after_signal,
            "chmod": partial(self.change_mode, AT_FDCWD),
            "fchmod": lambda descriptor, mode, *_: self.change_mode(descriptor, 0, mode),
            "fchmodat": self.change_mode,
            "utimensat": self.change_times,
            "chown lchown fchown": lambda _, user, group, *__: self.keep_owner(user, group),
            "fchownat": lambda _, __, user, group, *___: self.keep_owner(user, group),
            "socket": self.refuse_socket,
            "setsockopt": self.set_option,
            "bind": self.bind,
            "connect": lambda _, address, *__: self.reach(address),
            "sendto": lambda *arguments: self.reach(arguments[4]),
            "listen": partial(self.lack, A_SERVER),
            "sendmsg sendmmsg": partial(self.lack, "`sendmsg` on a socket"),
            "shmget semget": partial(self.lack, "System V shared memory"),
            "inotify_init inotify_init1": partial(self.lack, "a watch on files"),
            "fallocate": partial(self.fail, errno.ENOTSUP),
            "ioctl": partial(self.fail, errno.ENOTTY),
            "fcntl prctl open openat socketpair": partial(self.fail, errno.EPERM),
        }
        return {self.calls.number_of(name): answer for names, answer in answers.items() for name in names.split()}

    def sizes_of_deleted(self, in_use: Container[int]) -> dict[int, int]:
        """In bytes, by inode. It lets go of those that are no longer in use."""
        for inode in [inode for inode in self.deleted if inode not in in_use]:
            os.close(self.deleted.pop(inode))
        return {inode: os.fstat(file).st_blocks * 512 for inode, file in self.deleted.items()}

    def close(self) -> None:
        self.sizes_of_deleted(())
        os.close(self.listener)

    def answer_next(self) -> bool:
        """False once no caller is left."""
        waiting = select.poll()
        waiting.register(self.listener, select.POLLIN)
        events = dict(waiting.poll(0)).get(self.listener, 0)
        if not events & select.POLLIN:
            return not events & select.POLLHUP
        request = bytearray(REQUEST.size)
        # A caller that a signal interrupts, or kills, takes its request back.
        with suppress(FileNotFoundError, InterruptedError):
            fcntl.ioctl(self.listener, RECEIVE, request)
            self.request, self.caller, _, number, _, _, *arguments = REQUEST.unpack(request)
            result = fault = 0
            try:
                result = self.answers.get(number, partial(self.fail, errno.ENOSYS))(*arguments)
            except OSError as error:
                fault = error.errno or errno.EPERM
            except (OverflowError, ValueError, struct.error):
                fault = errno.EFAULT
            flags = CONTINUE if result == LET_THROUGH else 0
            self.tell_kernel(SEND, RESPONSE.pack(self.request, max(result, 0), -fault, flags))
        return True

    def tell_kernel(self, what: int, data: bytes) -> int:
        """Python does not repeat an ioctl that a signal interrupts, and the caller would wait for ever."""
        while True:
            with suppress(InterruptedError):
                return int(fcntl.ioctl(self.listener, what, bytearray(data)))

    def fail(self, number: int, *_: int) -> int:
        raise refuse(number)

    def lack(self, need: str, *_: int) -> int:
        if need in self.refusals or len(self.refusals) < MOST_REFUSALS:
            self.refusals[need] += 1
        raise refuse(errno.EACCES)

    @contextmanager
    def memory(self) -> Iterator[int]:
        self.has_read_memory = True
        try:
            descriptor = os.open(f"/proc/{self.caller}/mem", os.O_RDWR)
        except PermissionError:
            self.lack("a system call whose arguments this machine does not let prismflow read")
        try:
            # The caller is still there, so its number has not passed to another process.
            self.tell_kernel(IS_WAITING, struct.pack("Q", self.request))
            yield descriptor
        finally:
            os.close(descriptor)

    def read(self, address: int, size: int) -> bytes:
        with self.memory() as memory:
            return os.pread(memory, size, address)

    def text_at(self, address: int) -> str:
        return os.fsdecode(self.read(address, PATH_BYTES).partition(b"\0")[0])

    def fork(self, *_: int) -> int:
        """RLIMIT_NPROC would count all of the user's processes, and does not bind root."""
        if self.tasks_at_most >= self.most_tasks:
            if self.may_be_forking:
                time.sleep(0.005)
            self.tasks_at_most = sum(len(names_in(f"/proc/{pid}/task")) for pid in family.members())
            self.may_be_forking = False
        if self.tasks_at_most >= self.most_tasks:
            raise refuse(errno.EAGAIN)
        self.tasks_at_most += 1
        self.may_be_forking = True
        return LET_THROUGH

    def aim(self, task: int, *_: int) -> int:
        if signed(task) != 0 and not family.is_member(signed(task)):
            raise refuse(errno.ESRCH)
        return LET_THROUGH

    def kill(self, target: int, *_: int) -> int:
        # The job has sessions of its own, so a group with one of its processes holds no other.
        return LET_THROUGH if -signed(target) in family.groups() else self.aim(target)

    def restart_after_signal(self, _: int, action: int, *__: int) -> int:
        """A shell does not expect a fork to be interrupted, as it would be if a child ended while it waits here."""
        if action:
            with suppress(OSError), self.memory() as memory:
                (flags,) = struct.unpack("Q", os.pread(memory, 8, action + FLAGS_IN_SIGACTION))
                os.pwrite(memory, struct.pack("Q", flags | SA_RESTART), action + FLAGS_IN_SIGACTION)
        return LET_THROUGH

    def path_of(self, folder: int, address: int) -> str:
        """The caller's path, as this process must name it."""
        own = f"/proc/{self.caller}"
        start = f"{own}/cwd" if signed(folder) == AT_FDCWD else f"{own}/fd/{signed(folder)}"
        if not address:
            return start
        path = self.text_at(address)
        if not path:
            raise refuse(errno.ENOENT)
        return own + path.removeprefix("/proc/self") if path.startswith("/proc/self/") else os.path.join(start, path)

    def change_mode(self, folder: int, address: int, mode: int, *_: int) -> int:
        with opened_inside(self.folder, self.path_of(folder, address)) as file:
            os.chmod(file, mode & 0o7777)
        return DONE

    def change_times(self, folder: int, address: int, times: int, flags: int, *_: int) -> int:
        follows = os.O_NOFOLLOW if address and flags & AT_SYMLINK_NOFOLLOW else 0
        with opened_inside(self.folder, self.path_of(folder, address), follows) as file:
            given = self.read(times, 32).ljust(32, b"\0") if times else None
            check(libc.utimensat(AT_FDCWD, file.encode(), given, 0), "utimensat")
        return DONE

    def keep_owner(self, user: int, group: int) -> int:
        is_no_change = signed(user) in (-1, os.getuid()) and signed(group) in (-1, os.getgid())
        return DONE if is_no_change else self.fail(errno.EPERM)

    def refuse_socket(self, domain: int, kind: int, protocol: int, *_: int) -> int:
        wanted = (signed(domain), kind & TYPE_WITHOUT_FLAGS, signed(protocol))
        if wanted in UDP_SOCKETS:
            return self.lack("a UDP socket")
        return self.lack("the list of network interfaces") if wanted in ROUTE_SOCKETS else self.fail(errno.EPERM)

    def set_option(self, _: int, level: int, option: int, *__: int) -> int:
        level, option = signed(level), signed(option)
        if level == socket.SOL_SOCKET:
            is_harmless = option not in BINDING_OPTIONS
        else:
            is_harmless = level == socket.IPPROTO_TCP or option in IP_OPTIONS.get(level, ())
        return LET_THROUGH if is_harmless else self.lack("a socket option that reaches the host's network")

    def bind(self, _: int, address: int, *__: int) -> int:
        # urllib3 asks this as it loads, only to learn whether there is IPv6. A server would go on to listen.
        asks_for_any_port = self.read(address, 4) == struct.pack("HH", socket.AF_INET6, 0)
        return DONE if asks_for_any_port else self.lack(A_SERVER)

    def reach(self, address: int) -> int:
        """Fails as it would in an empty network of its own."""
        kind, host = struct.unpack("H2xB", self.read(address, 5))
        if kind == socket.AF_UNIX:
            raise refuse(errno.ENOENT)
        raise refuse(errno.ECONNREFUSED if kind == socket.AF_INET and host in (0, 127) else errno.ENETUNREACH)
