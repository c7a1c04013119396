"""Installs a project's dependencies into a folder that appears whole or not at all.

The job is the first line of the input. The end of the input means that the worker is gone or has cancelled.
"""

from __future__ import annotations

import fcntl
import glob
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import Any


def pause() -> None:
    if select.select([0], [], [], 0.05)[0]:
        sys.exit("The install was stopped.")


def install(job: dict[str, Any], draft: str) -> int:
    for name, source in job["files"]:
        path = os.path.join(draft, name)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        shutil.copyfile(source, path)
        os.chmod(path, 0o755 if os.stat(source).st_mode & 0o100 else 0o644)
    child = subprocess.Popen(
        job["command"], cwd=draft, env=job["environment"], stdin=subprocess.DEVNULL, start_new_session=True
    )
    deadline = time.monotonic() + job["seconds"]
    try:
        while child.poll() is None:
            pause()
            if time.monotonic() > deadline:
                sys.exit(f"The install took over {job['seconds']} seconds (PRISMFLOW_PROJECT_INSTALL_SECONDS).")
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
    return child.returncode


def main() -> None:
    job = json.loads(sys.stdin.buffer.readline())
    target = job["target"]
    # A root worker's sandbox runs as another user.
    os.umask(0o022)
    os.makedirs(os.path.dirname(target), exist_ok=True)
    # The kernel frees this lock however its holder ends.
    lock = os.open(f"{target}.lock", os.O_CREAT | os.O_RDWR, 0o644)
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        pause()
    if os.path.exists(target):
        return
    for abandoned in glob.glob(f"{glob.escape(target)}.draft-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    private = tempfile.mkdtemp(prefix=f"{target}.draft-")
    try:
        draft = os.path.join(private, "project")
        if code := install(job, draft):
            sys.exit(code if code > 0 else 128 - code)
        for name in job["secret_files"]:
            with suppress(FileNotFoundError):
                os.remove(os.path.join(draft, name))
        os.rename(draft, target)
    finally:
        shutil.rmtree(private, ignore_errors=True)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(str(error))
