"""Takes a worker's messages: files to write, commands to run, and bytes for sockets.

The end of its input, which is also how a killed worker shows, ends everything that it started.
"""

from __future__ import annotations

import asyncio
import base64
import json
import os
import shutil
import signal
import socket
import sys
import tempfile
from typing import Any

sys.path.append(os.path.join(os.path.dirname(__file__), "../runner"))

import command
from channels import Channels, send

from confine import family
from confine.kernel import PR_SET_DUMPABLE, prctl
from confine.system_calls import filter_in_namespaces

CONTROL_CHANNEL = 0


def write(path: str, data: str, executable: bool, append: bool) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "ab" if append else "wb") as file:
        file.write(base64.b64decode(data))
    os.chmod(path, 0o755 if executable else 0o644)


def link(path: str, target: str) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    os.symlink(target, path)


async def open_control(channels: Channels) -> int:
    ours, theirs = socket.socketpair()
    channels.adopt(CONTROL_CHANNEL, *await asyncio.open_connection(sock=ours))
    return theirs.detach()


async def run(job: dict[str, Any], control: int | None) -> None:
    try:
        await command.run(job, control)
    except OSError as error:
        send("fault", reason=str(error))


async def serve(root: str) -> None:
    lines, channels, commands = asyncio.StreamReader(limit=2**28), Channels(), []
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(lines), sys.stdin)
    send("ready", root=root)
    while (line := await lines.readline()).endswith(b"\n"):
        message = json.loads(line)
        kind = message.pop("kind")
        if kind == "write":
            write(**message)
        elif kind == "link":
            link(**message)
        elif kind == "folder":
            os.makedirs(message["path"], exist_ok=True)
        elif kind == "run":
            # Before the next message, which may be for this channel.
            control = await open_control(channels) if message.get("controlled") else None
            commands.append(asyncio.create_task(run(message, control)))
        elif kind == "listen":
            await channels.listen(**message)
        elif kind == "open":
            await channels.open(**message)
        elif kind == "data":
            channels.write(**message)
        elif kind == "close":
            channels.close(**message)


def main() -> None:
    family.adopt_orphans()
    confined = os.getpid() == 1
    if confined:
        # Nothing below this process can read or write its memory.
        prctl(PR_SET_DUMPABLE, 0)
        filter_in_namespaces()
    # Process 1 hears only the signals that it handles, and asyncio would handle this one.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    root = "" if confined else os.path.realpath(tempfile.mkdtemp(prefix="prismflow-"))
    try:
        asyncio.run(serve(root))
    except OSError as error:
        send("fault", reason=str(error))
    finally:
        if root:
            shutil.rmtree(root, ignore_errors=True)


if __name__ == "__main__":
    main()
