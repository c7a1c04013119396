"""Carries sockets' bytes as messages, so that two sandboxes can talk although neither has a network."""

from __future__ import annotations

import errno
import itertools
import os
import socket
import struct
from contextlib import suppress
from functools import partial

from runner.confine.measure import names_in, read
from runner.confine.supervise import Events
from runner.session.wire import Message, Parts, send

CHUNK_BYTES = 2**16
CONTROL_CHANNEL = 0
LISTENING = "0A"


def listeners(pids: list[int]) -> list[tuple[str, int]]:
    """An address at which to reach each TCP port that these processes listen on."""
    owned = set()
    for pid in pids:
        for descriptor in names_in(f"/proc/{pid}/fd"):
            with suppress(OSError):
                owned.add(os.readlink(f"/proc/{pid}/fd/{descriptor}"))
    found = []
    for table, family in (("tcp", socket.AF_INET), ("tcp6", socket.AF_INET6)):
        for fields in map(str.split, read(f"/proc/net/{table}").splitlines()[1:]):
            if fields[3] == LISTENING and f"socket:[{fields[9]}]" in owned:
                address, port = fields[1].split(":")
                words = [int(address[at : at + 8], 16) for at in range(0, len(address), 8)]
                host = socket.inet_ntop(family, struct.pack(f"={len(words)}I", *words))
                found.append(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), int(port, 16)))
    return found


class Channels:
    def __init__(self, events: Events) -> None:
        self.events = events
        self.numbers = itertools.count(1)
        # Each with the bytes that it has yet to take.
        self.sockets: dict[int, tuple[socket.socket, bytearray]] = {}

    def take(self, message: Message, parts: Parts) -> bool:
        """False for a message that is not about sockets."""
        kind = message["kind"]
        if kind == "listen":
            self.listen(message["port"])
        elif kind == "connect":
            self.connect(message["channel"], message["host"], message["port"])
        elif kind not in ("data", "hang_up"):
            return False
        elif message["channel"] in self.sockets:
            end, unsent = self.sockets[message["channel"]]
            unsent += b"".join(parts)
            if kind == "hang_up":
                del self.sockets[message["channel"]], self.events.readers[end.fileno()]
            self.events.writers[end.fileno()] = partial(self.flush, end, unsent)
        return True

    def open_control(self) -> socket.socket:
        """Gives the command's end."""
        ours, theirs = socket.socketpair()
        self.adopt(CONTROL_CHANNEL, ours)
        return theirs

    def listen(self, port: int) -> None:
        server = socket.create_server(("127.0.0.1", port))
        server.setblocking(False)

        def accept() -> bool:
            with suppress(BlockingIOError, ConnectionAbortedError):
                self.adopt(channel := next(self.numbers), server.accept()[0])
                send("connect", channel=channel, port=port)
            return True

        self.events.readers[server.fileno()] = accept

    def connect(self, channel: int, host: str, port: int) -> None:
        # A server on all IPv6 addresses also takes IPv4, which may be all that the loopback has.
        for address in (host, "127.0.0.1"):
            with suppress(OSError):
                end = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
                # No limit is measured while this process waits.
                end.setblocking(False)
                if end.connect_ex((address, port)) in (0, errno.EINPROGRESS):
                    return self.adopt(channel, end)
        send("hang_up", channel=channel)

    def adopt(self, channel: int, end: socket.socket) -> None:
        """The socket closes once neither `sockets` nor an event refers to it."""
        end.setblocking(False)
        if end.family != socket.AF_UNIX:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sockets[channel] = end, bytearray()
        self.events.readers[end.fileno()] = partial(self.forward, channel, end)

    def forward(self, channel: int, end: socket.socket) -> bool:
        try:
            data = end.recv(CHUNK_BYTES)
        except BlockingIOError:
            return True
        except OSError:
            data = b""
        if data:
            send("data", data, channel=channel)
        else:
            send("hang_up", channel=channel)
            del self.sockets[channel]
        return bool(data)

    def flush(self, end: socket.socket, unsent: bytearray) -> bool:
        try:
            del unsent[: end.send(unsent)]
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return bool(unsent)
