"""What every way of running a job has in common. By itself it is `--no-sandbox`."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress

from confine import family
from confine.kernel import fork

MIB = 2**20

Limits = dict[str, float]
Readers = dict[int, Callable[[], bool]]
"""What to call when a descriptor can be read. Each returns False at its end."""


class JobFailed(Exception):
    """A fault of the machine, not of the code."""


class Confinement:
    """A server forks a supervisor, which forks the process that runs the code."""

    is_filtered = False

    def __init__(self) -> None:
        self.temporary = os.path.realpath(tempfile.gettempdir())
        self.private = self.folder = ""

    def fork_supervisor(self) -> int:
        family.adopt_orphans()
        # Named here, so that the server can clean up after a supervisor that was killed.
        self.private = f"{self.temporary}/prismflow-{os.urandom(8).hex()}"
        self.folder = f"{self.private}/job"
        return fork()

    def prepare(self) -> None:
        """What the supervisor can do before it has a job."""
        family.adopt_orphans()
        os.mkdir(self.private, 0o700)
        for name in ("python", "python3"):
            os.symlink(sys.executable, f"{self.private}/{name}")
        tempfile.tempdir = f"{self.folder}/tmp"
        os.environ.update(
            HOME=f"{self.folder}/work", TMPDIR=tempfile.tempdir, PATH=f"{self.private}:{os.environ['PATH']}"
        )

    def open(self, limits: Limits) -> None:
        """Enters an empty working folder."""
        for name in ("", "/tmp", "/work"):
            os.mkdir(self.folder + name)
        os.chdir(f"{self.folder}/work")

    def is_as_new(self) -> bool:
        """Whether the job left no trace, so that its supervisor can take another. A fork is much of what one costs."""
        return False

    def start(self, run: Callable[[], object], limits: Limits) -> tuple[int, Readers]:
        """Forks a confined process that calls `run`, which must not return."""
        child = fork()
        if child == 0:
            run()
        return child, {}

    def fork_below(self) -> int:
        """Forks a process that cannot reach this one's memory or descriptors."""
        return fork()

    def is_over_disk(self, limits: Limits) -> bool:
        return False

    def refused_need(self) -> str | None:
        """What the job asked for that another confinement would have allowed."""
        return None

    def check_disk(self, limits: Limits) -> None:
        if (
            self.folder
            and (disk := os.statvfs(self.folder)).f_bavail * disk.f_frsize < min(limits["disk_mib"], 16) * MIB
        ):
            raise JobFailed(f"the disk that holds {self.temporary} is full.")

    def clean_up(self) -> None:
        family.end_all()
        if not os.path.lexists(self.private):
            return
        with suppress(RecursionError):
            shutil.rmtree(self.private, ignore_errors=True)
        # The job may have closed its folders, or nested them deeper than Python can follow.
        for command in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
            if os.path.lexists(self.private):
                os.spawnvp(os.P_WAIT, command[0], [*command, self.private])
