"""Has an Inspect AI agent work in the current folder, of which it takes a checkpoint at each turn."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from typing import Any

import inspect_ai
from inspect_ai.agent import react
from inspect_ai.dataset import Sample
from inspect_ai.tool import ToolDef
from inspect_ai.util import CheckpointConfig, TurnInterval, sandbox
from inspect_ai.util._restic.resolver import _current_platform, cache_path

FOLDER = os.getcwd()


async def bash(command: str) -> Any:
    """Inspect's own tool starts a login shell, which would add the time of this machine's profile."""
    result = await sandbox().exec(["bash", "-c", command], cwd=FOLDER)
    return result.stdout + result.stderr


# Inspect would otherwise download it.
shutil.copy(os.environ["BENCH_RESTIC"], cache_path(_current_platform()))
tool = ToolDef(bash, name="bash", description="Runs a command.", parameters={"command": "The command."})
with tempfile.TemporaryDirectory() as logs:
    checkpoint = CheckpointConfig(
        trigger=TurnInterval(every=1), sandbox_paths={"default": [FOLDER]}, max_consecutive_failures=0
    )
    task = inspect_ai.Task(
        dataset=[Sample(input=sys.argv[1])], solver=react(tools=[tool], submit=False), sandbox="local"
    )
    [log] = inspect_ai.eval(
        task, model="openai-api/bench/scripted", checkpoint=checkpoint, log_dir=logs, display="none"
    )
    if log.status != "success":
        sys.exit(f"The agent did not finish: {log.error}")
    kinds = [event.event for event in log.samples[0].events]
    if kinds.count("checkpoint") < kinds.count("tool"):
        sys.exit(f"Only {kinds.count('checkpoint')} of {kinds.count('tool')} turns have a checkpoint.")
