"""What every way of running a job has in common. By itself it is `--no-sandbox`."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress

from confine import family

MIB = 2**20

Limits = dict[str, float]
Readers = dict[int, Callable[[], bool]]
"""What to call when a descriptor can be read. Each returns False at its end."""


class JobFailed(Exception):
    """A fault of the machine, not of the code."""


class Confinement:
    """A server forks a supervisor for each job, which forks the process that runs the code."""

    def __init__(self) -> None:
        self.folder = ""
        self.temporary = tempfile.gettempdir()

    def fork_supervisor(self) -> int:
        family.adopt_orphans()
        # Named here, so that the server can clean up after a supervisor that was killed.
        self.folder = os.path.join(os.path.realpath(self.temporary), f"prismflow-{os.urandom(8).hex()}")
        return os.fork()

    def prepare(self) -> None:
        """What the supervisor can do before it has a job."""
        family.adopt_orphans()

    def open(self, limits: Limits) -> None:
        """Enters an empty working folder."""
        os.mkdir(self.folder, 0o700)
        work, temporary, programs = (f"{self.folder}/{name}" for name in ("work", "tmp", "bin"))
        for path in (work, temporary, programs):
            os.mkdir(path)
        for name in ("python", "python3"):
            os.symlink(sys.executable, f"{programs}/{name}")
        os.environ.update(HOME=work, TMPDIR=temporary, PATH=f"{programs}:{os.environ['PATH']}")
        tempfile.tempdir = temporary
        os.chdir(work)

    def start(self, run: Callable[[], object], limits: Limits) -> tuple[int, Readers]:
        """Forks a confined process that calls `run`, which must not return."""
        child = os.fork()
        if child == 0:
            run()
        return child, {}

    def fork_below(self) -> int:
        """Forks a process that cannot reach this one's memory or descriptors."""
        return os.fork()

    def is_over_disk(self, limits: Limits) -> bool:
        return False

    def refused_need(self) -> str | None:
        """What the job asked for that another confinement would have allowed."""
        return None

    def check_disk(self, limits: Limits) -> None:
        if self.folder and shutil.disk_usage(self.folder).free < min(limits["disk_mib"], 16) * MIB:
            raise JobFailed(f"the disk that holds {self.temporary} is full.")

    def clean_up(self) -> None:
        family.end_all()
        if not os.path.lexists(self.folder):
            return
        with suppress(RecursionError):
            shutil.rmtree(self.folder, ignore_errors=True)
        # The job may have closed its folders, or nested them deeper than Python can follow.
        for command in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
            if os.path.lexists(self.folder):
                os.spawnvp(os.P_WAIT, command[0], [*command, self.folder])
