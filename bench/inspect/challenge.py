"""The benchmark's challenge as an Inspect AI task. Prints the seconds from the first sample to the last verdict."""

from __future__ import annotations

import asyncio
import json
import re
import sys
import tempfile
import time
from typing import Any

import inspect_ai
from inspect_ai.dataset import Sample
from inspect_ai.model import ChatMessageSystem, ChatMessageUser, get_model
from inspect_ai.scorer import CORRECT, INCORRECT, Score, accuracy, scorer
from inspect_ai.solver import solver
from inspect_ai.util import sandbox

JOB = json.loads(sys.argv[1])
moments: list[float] = []


async def ask(role: str, prompt: str) -> str:
    messages = [ChatMessageSystem(content=JOB["system_prompts"][role]), ChatMessageUser(content=prompt)]
    return str((await get_model().generate(messages)).completion)


def code_in(reply: str) -> str:
    block = re.search(r"```python\n(.*?)```", reply, re.DOTALL)
    return block[1] if block else reply


def challenge() -> Any:
    async def solve(state: Any, generate: Any) -> Any:
        moments.append(time.monotonic())
        problem = await ask("challenge_designer", state.input_text)
        tests, solution = await asyncio.gather(ask("test_generator", problem), ask("problem_solver", problem))
        state.store.set("program", f"{code_in(solution)}\n\n{code_in(tests)}\n\nunittest.main()\n")
        return state

    return solve


def tests_pass() -> Any:
    async def score(state: Any, target: Any) -> Any:
        result = await sandbox().exec([sys.executable, "-c", state.store.get("program")], timeout=60)
        moments.append(time.monotonic())
        return Score(value=CORRECT if result.success else INCORRECT)

    return score


TASK_PARTS = {"solver": solver(challenge)(), "scorer": scorer(metrics=[accuracy()])(tests_pass)()}


def run(count: int) -> float:
    moments.clear()
    samples = [Sample(input="arithmetic, easy") for _ in range(count)]
    with tempfile.TemporaryDirectory() as logs:
        [log] = inspect_ai.eval(
            inspect_ai.Task(dataset=samples, sandbox="local", **TASK_PARTS),
            model="openai-api/bench/scripted",
            max_samples=JOB["concurrency"],
            max_connections=2 * JOB["concurrency"],
            log_dir=logs,
            display="none",
        )
        if log.status != "success" or log.results.scores[0].metrics["accuracy"].value != 1:
            sys.exit(f"Not every sample passed: {log.error}")
    return moments[-1] - moments[0]


run(min(JOB["concurrency"], 10))
print(run(JOB["runs"]))
