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


async def passes(solution: str, tests: str) -> bool:
    program = f"{code_in(solution)}\n\n{code_in(tests)}\n\nunittest.main()\n"
    return bool((await sandbox().exec([sys.executable, "-c", program], timeout=60)).success)


def challenge() -> Any:
    async def solve(state: Any, generate: Any) -> Any:
        moments.append(time.monotonic())
        problem = await ask("challenge_designer", state.input_text)
        roles = ("test_generator", "reference_solver", "problem_solver")
        tests, reference, solution = await asyncio.gather(*(ask(role, problem) for role in roles))
        if not await passes(reference, tests):
            raise ValueError("The reference goes against the suite.")
        state.store.set("attempt", [solution, tests])
        return state

    return solve


def tests_pass() -> Any:
    async def score(state: Any, target: Any) -> Any:
        has_passed = await passes(*state.store.get("attempt"))
        moments.append(time.monotonic())
        return Score(value=CORRECT if has_passed else INCORRECT)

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
            max_connections=3 * JOB["concurrency"],
            log_dir=logs,
            display="none",
        )
        if log.status != "success" or log.results.scores[0].metrics["accuracy"].value != 1:
            sys.exit(f"Not every sample passed: {log.error}")
    return moments[-1] - moments[0]


run(min(JOB["concurrency"], 10))
print(run(JOB["runs"]))
