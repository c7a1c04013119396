"""Carries sockets' bytes as messages, so that two sandboxes can talk although neither has a network."""

from __future__ import annotations

import asyncio
import base64
import itertools
import json
import socket
import sys
from contextlib import suppress

CHUNK_BYTES = 2**16


def send(kind: str, **fields: object) -> None:
    # A worker that is gone shows as the end of our input.
    with suppress(BrokenPipeError):
        sys.stdout.write(json.dumps({"kind": kind, **fields}) + "\n")
        sys.stdout.flush()


class Channels:
    def __init__(self) -> None:
        self.writers: dict[int, asyncio.StreamWriter] = {}
        self.numbers = itertools.count(1)
        # The event loop holds tasks only weakly.
        self.tasks: list[asyncio.Task[None]] = []

    def adopt(self, channel: int, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.writers[channel] = writer
        self.tasks.append(asyncio.create_task(self.pump(channel, reader)))

    async def pump(self, channel: int, reader: asyncio.StreamReader) -> None:
        with suppress(OSError):
            while data := await reader.read(CHUNK_BYTES):
                send("data", channel=channel, data=base64.b64encode(data).decode())
        send("close", channel=channel)
        self.close(channel)

    async def listen(self, port: int) -> None:
        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            channel = next(self.numbers)
            send("open", channel=channel, port=port)
            self.adopt(channel, reader, writer)

        await asyncio.start_server(accept, sock=socket.create_server(("127.0.0.1", port)))

    async def open(self, channel: int, host: str, port: int) -> None:
        # A server on all IPv6 addresses also takes IPv4, which may be all that the loopback has.
        for address in (host, "127.0.0.1"):
            with suppress(OSError, asyncio.TimeoutError):
                self.adopt(channel, *await asyncio.wait_for(asyncio.open_connection(address, port), 10))
                return
        send("close", channel=channel)

    def write(self, channel: int, data: str) -> None:
        if (writer := self.writers.get(channel)) and not writer.is_closing():
            writer.write(base64.b64decode(data))

    def close(self, channel: int) -> None:
        if writer := self.writers.pop(channel, None):
            writer.close()
