"""Confines a job with no privilege and no namespace. Landlock decides on files, and seccomp on all else.

It asks Landlock for nothing newer than ABI 3, so it is the same confinement on every kernel that has that.
"""

from __future__ import annotations

import errno
import os
import re
import resource
import socket
import stat
import struct
from collections.abc import Callable
from contextlib import suppress

from runner.confine import family, measure
from runner.confine.broker import Broker, opened_inside
from runner.confine.confinement import MIB, WORK, Confinement, JobFailed, Limits, Readers
from runner.confine.kernel import drop_privileges, fork, system_call
from runner.confine.paths import PathBroker
from runner.confine.supervise import OPEN_FILES
from runner.confine.system_calls import LANDLOCK_CALLS, NEW_LISTENER, WAIT_KILLABLE, Filter, filter_for_landlock
from runner.pythonpath.sitecustomize import NEEDS

CREATE_RULESET, ADD_RULE, RESTRICT_SELF = LANDLOCK_CALLS
ASK_VERSION, PATH_BENEATH, OLDEST_ABI = 1, 1, 3
EXECUTE, WRITE_FILE, READ_FILE, READ_FOLDER, MAKE_DEVICES, MOVE, TRUNCATE = 1, 2, 4, 8, 0x840, 0x2000, 0x4000
EVERY_RIGHT = 0x7FFF
RIGHTS_TO_A_FILE = EXECUTE | WRITE_FILE | READ_FILE | TRUNCATE
DEVICES = [f"/dev/{name}" for name in ("null", "zero", "full", "random", "urandom")]
# The job's limit on open files keeps it from ever having this descriptor.
HANDOVER = OPEN_FILES
BLOCK_BYTES = 4096
# A command that is not Python shows a refusal only on its standard error.
REFUSED_TMP = re.compile(rb"(?<![\w/.])/(tmp|dev/shm)/[^/\s]+: [Pp]ermission denied")


def check_kernel() -> None:
    try:
        abi = system_call(CREATE_RULESET, "Landlock", 0, 0, ASK_VERSION)
    except OSError as error:
        raise OSError(f"this kernel has no Landlock, or has it turned off ({os.strerror(error.errno or 0)})") from error
    if abi < OLDEST_ABI:
        raise OSError(f"this kernel's Landlock (ABI {abi}) cannot protect files from truncation; Linux 6.2 can")


def rule(path: str, rights: int) -> bytes:
    descriptor = os.open(path, os.O_PATH)
    rights &= EVERY_RIGHT if stat.S_ISDIR(os.fstat(descriptor).st_mode) else RIGHTS_TO_A_FILE
    return struct.pack("=Qi", rights, descriptor)


def restrict_files(handled: int, rules: list[bytes]) -> None:
    ruleset = system_call(CREATE_RULESET, "Landlock", struct.pack("Q", handled), 8, 0)
    for each in rules:
        system_call(ADD_RULE, "Landlock", ruleset, PATH_BENEATH, each, 0)
    system_call(RESTRICT_SELF, "Landlock", ruleset, 0)
    os.close(ruleset)


class Landlock(Confinement):
    def __init__(self, readable: list[str], shares_network: bool = False) -> None:
        super().__init__()
        check_kernel()
        self.filters = {asks: filter_for_landlock(HANDOVER, asks, shares_network) for asks in (False, True)}
        self.readable = [*readable, *map(os.path.realpath, readable)]
        rights = {
            **dict.fromkeys(map(os.path.realpath, readable), EXECUTE | READ_FILE | READ_FOLDER),
            **dict.fromkeys(DEVICES, READ_FILE | WRITE_FILE | TRUNCATE),
        }
        self.rules = [rule(path, each) for path, each in rights.items() if os.path.exists(path)]
        self.broker: Broker | None = None
        self.names_seen: set[str] = set()

    def prepare(self) -> None:
        super().prepare()
        os.environ["PRISMFLOW_JOB_FOLDER"] = self.root
        # Over UDP, looking up a name that no sandbox can reach would count as a need of UDP, and go unscored.
        os.environ["RES_OPTIONS"] = "use-vc"

    def reset(self, own_files: set[str]) -> bool:
        """What the broker or the measuring has read of a job may still be in this process."""
        if self.broker and self.broker.has_read_memory:
            return False
        try:
            self.remove(own_files)
            for name in (WORK, "/sandbox", "/tmp", ""):
                os.rmdir(self.root + name)
        except OSError:
            return False
        return self.names_seen <= {"sandbox", "work", "tmp", *own_files}

    def start(self, run: Callable[[], object], limits: Limits, has_own_paths: bool) -> tuple[int, Readers]:
        calls = self.filters[has_own_paths]
        ours, theirs = socket.socketpair()
        child = fork()
        if child == 0:
            try:
                self.confine(theirs, calls)
            except BaseException as error:
                theirs.send(str(error).encode())
                os._exit(1)
            ours.close()
            theirs.close()
            run()
        theirs.close()
        with ours:
            complaint, listeners, _, _ = socket.recv_fds(ours, 1000, 1)
        if not listeners:
            family.end_all(child)
            raise JobFailed(f"the job could not be confined: {complaint.decode(errors='replace')}")
        if self.broker:
            self.broker.close()
        job = (listeners[0], calls, self.root, int(limits["processes"]))
        self.broker = PathBroker(*job, self.readable) if has_own_paths else Broker(*job)
        return child, {listeners[0]: self.broker.answer_next}

    def confine(self, supervisor: socket.socket, calls: Filter) -> None:
        os.setsid()
        resource.setrlimit(resource.RLIMIT_NOFILE, (HANDOVER + 1,) * 2)
        with socket.socket(fileno=os.dup2(supervisor.fileno(), HANDOVER)) as handover:
            resource.setrlimit(resource.RLIMIT_NOFILE, (OPEN_FILES,) * 2)
            drop_privileges()
            restrict_files(EVERY_RIGHT, [*self.rules, rule(self.root, EVERY_RIGHT & ~MAKE_DEVICES)])
            try:
                listener = calls.enter(NEW_LISTENER | WAIT_KILLABLE)
            except OSError as error:
                if error.errno == errno.EBUSY:
                    raise OSError("another program already supervises this machine's system calls") from error
                raise
            socket.send_fds(handover, [b"."], [listener])
            os.close(listener)

    def fork_below(self) -> int:
        child = fork()
        if child == 0:
            # Landlock lets a process look only into those that are under all of its own rulesets.
            restrict_files(MOVE, [rule(self.root, MOVE)])
        return child

    def refusals(self) -> dict[str, int]:
        return self.broker.refusals if self.broker else {}

    def refused_need(self, errors: bytes) -> str | None:
        noted = [need for name, need in NEEDS.items() if os.path.lexists(f"{self.root}/{name}")]
        if REFUSED_TMP.search(errors.replace(os.fsencode(self.root), b"")):
            noted.append(NEEDS["needs-tmp"])
        return next(iter([*self.refusals(), *noted]), None)

    def is_over_disk(self, limits: Limits) -> bool:
        """The folder is on the host's disk, which has no quota for it, so it is measured."""
        pids = family.members()
        sizes = measure.open_files(pids, f"{self.root}/")
        try:
            self.add_sizes(self.root, sizes)
        except (RecursionError, OSError):
            return True
        lines = (line for pid in pids for line in measure.read(f"/proc/{pid}/maps").splitlines())
        mapped = {int(line.split()[4]) for line in lines if self.root in line and line.endswith("(deleted)")}
        held = self.broker.sizes_of_deleted({*sizes, *mapped}) if self.broker else {}
        # A file that is only mapped has no name or descriptor by which to learn its size, unless the broker holds one.
        sizes = {**dict.fromkeys(mapped, int(limits["disk_mib"] * MIB) // 2), **held, **sizes}
        return sum(max(size, BLOCK_BYTES) for size in sizes.values()) > limits["disk_mib"] * MIB + 9 * BLOCK_BYTES

    def add_sizes(self, folder: str, sizes: dict[int, int]) -> None:
        for entry in list(os.scandir(folder)):
            with suppress(FileNotFoundError, NotADirectoryError):
                # A few are enough to tell, and a job could make any number.
                if len(self.names_seen) < 100:
                    self.names_seen.add(entry.name)
                found = entry.stat(follow_symlinks=False)
                sizes[found.st_ino] = found.st_blocks * 512
                if not stat.S_ISDIR(found.st_mode):
                    continue
                with opened_inside(self.root, entry.path, os.O_NOFOLLOW | os.O_DIRECTORY) as inner:
                    if os.access(inner, os.R_OK | os.X_OK):
                        self.add_sizes(inner, sizes)
                        continue
                    os.chmod(inner, 0o700)
                    self.add_sizes(inner, sizes)
                    os.chmod(inner, stat.S_IMODE(found.st_mode))
