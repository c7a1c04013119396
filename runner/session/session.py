"""Serves one session: it takes the worker's requests in turn, and carries sockets' bytes meanwhile.

The end of the input, which is also how a killed worker shows, ends everything that the session started.
"""

from __future__ import annotations

from collections import deque
from types import ModuleType

from runner.confine.confinement import Confinement
from runner.confine.supervise import Events
from runner.session import files
from runner.session.channels import Channels
from runner.session.command import run_command
from runner.session.wire import Message, Parts, receive, send
from runner.session.workspace import Workspace


class Session:
    def __init__(self, confinement: Confinement, preloaded: ModuleType | None) -> None:
        self.confinement, self.preloaded = confinement, preloaded
        self.requests: deque[tuple[Message, Parts]] = deque()
        self.events = Events({0: self.receive})
        self.channels = Channels(self.events)
        self.workspace = Workspace(confinement)

    def receive(self) -> bool:
        message, parts = receive()
        if not self.channels.take(message, parts):
            self.requests.append((message, parts))
        return True

    def serve(self) -> bool:
        """Whether the session left no trace, so that this process can serve another."""
        kinds = set(iter(self.serve_next, "close"))
        # Only a call keeps its texts out of this process's heap.
        is_ready = self.preloaded and kinds <= {"open", "call"} and self.confinement.reset(self.preloaded.OWN_FILES)
        if not is_ready:
            self.confinement.clean_up()
        send("closed", is_ready=bool(is_ready))
        return bool(is_ready)

    def serve_next(self) -> str:
        while not self.requests:
            self.events.wait()
        request, parts = self.requests.popleft()
        kind, confinement = str(request.pop("kind")), self.confinement
        if kind == "open":
            confinement.open(**request)
        elif kind == "run":
            run_command(request, parts, confinement, self.channels)
        elif kind == "call" and self.preloaded:
            supervisor, output = self.preloaded.call(request, parts, confinement, self.events)
            send("ended", output, **supervisor.report())
        elif kind != "close" and not self.workspace.take(kind, request, parts):
            files.REQUESTS[kind](confinement, *parts, **request)
        return kind
