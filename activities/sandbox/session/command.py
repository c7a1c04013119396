"""Runs one command under the limits, and reports on it until it ends."""

from __future__ import annotations

import asyncio
import os
import resource
import shutil
import signal
from contextlib import suppress
from typing import Any

from channels import send
from listeners import listeners

from confine import family, measure

MIB = 2**20
POLL_SECONDS = 0.02
REPORT_SECONDS = 0.2


class Output:
    """The start and the end of what was printed."""

    def __init__(self, pipe: int, kept_bytes: int) -> None:
        self.pipe, self.half = pipe, kept_bytes // 2
        self.kept, self.left_out = bytearray(), 0

    def read(self) -> bool:
        data = os.read(self.pipe, 2**16)
        if not data:
            asyncio.get_running_loop().remove_reader(self.pipe)
        self.kept += data
        if (excess := len(self.kept) - 2 * self.half) > 0:
            del self.kept[self.half : self.half + excess]
            self.left_out += excess
        return bool(data)

    def text(self) -> str:
        gap = f"\n[{self.left_out} bytes left out]\n".encode() if self.left_out else b""
        return (self.kept[: self.half] + gap + self.kept[self.half :]).decode(errors="replace")


def start(job: dict[str, Any], output: int, control: int | None) -> int:
    if child := os.fork():
        return child
    try:
        os.setsid()
        streams = [os.open(os.devnull, os.O_RDONLY), output, output] + ([] if control is None else [control] * 2)
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        for ignored in (signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(ignored, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if os.getppid() == 1:
            # It is refused where the inherited limit is lower already.
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NPROC, (int(job["limits"]["processes"]),) * 2)
        os.chdir(job["folder"])
        os.execve(job["command"][0], job["command"], job["environment"])
    except OSError as error:
        os.write(2, f"{error}\n".encode())
    finally:
        os._exit(126)


async def watch(child: int, job: dict[str, Any], output: Output) -> tuple[int, str | None]:
    limits, confined = job["limits"], os.getpid() == 1
    cpu_before, stopwatch, code = measure.cpu_seconds([]), measure.Stopwatch(), None
    while True:
        await asyncio.sleep(POLL_SECONDS)
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == child:
                    code = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return code or 0, None
        # A server may put itself in the background.
        if code is not None and (code != 0 or not job.get("serves")):
            return code, None
        if stopwatch.since_read() < REPORT_SECONDS:
            continue
        pids = family.members()
        seconds = stopwatch.read(pids)
        over = {
            "cpu_seconds": confined and measure.cpu_seconds(pids) - cpu_before > limits["cpu_seconds"],
            "memory_mib": confined and measure.is_over_memory(pids, limits["memory_mib"] * MIB),
            "wall_seconds": seconds > limits["wall_seconds"],
        }
        if limit := next((name for name in over if over[name]), None):
            return -signal.SIGKILL, limit
        send("status", seconds=seconds, output=output.text(), listeners=listeners(pids) if job.get("serves") else [])


async def run(job: dict[str, Any], control: int | None) -> None:
    """`control` becomes the command's descriptors 3 and 4."""
    pipe, write_end = os.pipe()
    os.set_blocking(pipe, False)
    output = Output(pipe, int(job["limits"]["output_kib"] * 1024))
    kills_before = measure.out_of_memory_kills()
    child = start(job, write_end, control)
    for handed_over in filter(None, (write_end, control)):
        os.close(handed_over)
    loop = asyncio.get_running_loop()
    loop.add_reader(pipe, output.read)
    try:
        code, limit = await watch(child, job, output)
    finally:
        family.end_all(child)
        loop.remove_reader(pipe)
    with suppress(BlockingIOError):
        while output.read():
            pass
    os.close(pipe)
    if code and not limit and any(shutil.disk_usage(path).free < 2**16 for path in job["disks"]):
        limit = "disk_mib"
    out_of_memory = measure.out_of_memory_kills() > kills_before
    send("ended", exit_code=code, limit=limit, output=output.text(), out_of_memory=out_of_memory)
