"""Finds the ports that a command has opened."""

from __future__ import annotations

import os
import socket
import struct
from contextlib import suppress

from confine.measure import names_in, read

LISTENING = "0A"


def listeners(pids: list[int]) -> list[tuple[str, int]]:
    """An address at which to reach each TCP port that they listen on."""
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
