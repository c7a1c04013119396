"""Has mini-swe-agent work in the current folder with its local shell, until the provider tells it to submit."""

from __future__ import annotations

import os
import sys

from minisweagent.agents.default import DefaultAgent
from minisweagent.environments.local import LocalEnvironment
from minisweagent.models.litellm_model import LitellmModel

model = LitellmModel(
    model_name="openai/scripted",
    model_kwargs={"api_base": os.environ["BENCH_BASE_URL"], "api_key": os.environ["BENCH_API_KEY"]},
    cost_tracking="ignore_errors",
)
agent = DefaultAgent(model, LocalEnvironment(), system_template="Work in the repository.", instance_template="{{task}}")
if agent.run(sys.argv[1])["exit_status"] != "Submitted":
    sys.exit("The agent did not finish.")
