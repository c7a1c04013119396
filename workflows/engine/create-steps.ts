import { workflowInfo } from '@temporalio/workflow';
import type { RoleActivities } from '../../activities/roles/role-activities';
import type { SandboxActivities } from '../../activities/sandbox/sandbox-activities';
import { ConfigurationError } from '../../contracts/errors';
import { uiSummary } from '../../contracts/run-headline';
import type { RunSetup } from '../../contracts/run-setup';
import { modelActivities, sandboxActivities } from './activity-proxies';
import { createAgent } from './create-agent';
import type { Agent, Steps } from './environment';
import type { Progress } from './progress';
import { WorkingClock } from './working-clock';

/** The steps of one problem. `scope` tells it from the run's other problems. */
export function createSteps(setup: RunSetup, progress: Progress, scope?: string): Steps {
  const { timeout, sandbox: limits } = setup.config;
  const clock = new WorkingClock(timeout);

  function step<T extends { working_ms: number }>(
    name: string,
    work: (summary: string) => Promise<T>,
  ): Promise<T> {
    const label = scope ? `${scope}: ${name}` : name;
    return progress.during(label, () => clock.time(label, () => work(uiSummary(label))));
  }
  const sandbox = sandboxActivities<SandboxActivities>;

  const agents = Object.entries(setup.agents).map(([role, agentSetup]): [string, Agent] => [
    role,
    createAgent(role, agentSetup, (turn, label) =>
      step(label, (summary) =>
        modelActivities<RoleActivities>(summary).callRole({
          ...turn,
          turn: scope ? `${scope}/${turn.turn}` : turn.turn,
          session_id: workflowInfo().workflowId,
          budget_seconds: timeout,
          recording_ref: setup.recording_ref,
        }),
      ),
    ),
  ]);

  return {
    agents: namingTheMissing(Object.fromEntries(agents)),
    runTests: async ({ solution, tests }, { label = 'run tests' } = {}) =>
      (await step(label, (summary) => sandbox(summary).runTests({ solution, tests, limits }))).verdict,
    checkSuite: async (tests, { label = 'check the suite' } = {}) =>
      (await step(label, (summary) => sandbox(summary).checkSuite({ tests, limits }))).check,
    runCommand: async (command, { label = 'run a command' } = {}) =>
      (await step(label, (summary) => sandbox(summary).runCommand({ ...command, limits }))).result,
  };
}

/** Turns "cannot read properties of undefined" into an error that says which agent to configure. */
function namingTheMissing(agents: Record<string, Agent>): Record<string, Agent> {
  return new Proxy(agents, {
    get(target, name) {
      if (typeof name === 'symbol' || name in target || name === 'then' || name === 'toJSON') {
        return Reflect.get(target, name) as unknown;
      }
      throw new ConfigurationError(
        `${workflowInfo().workflowType} has no agent "${name}". In the environment config, its agents are: ` +
          `${Object.keys(target).join(', ') || 'none'}.`,
      );
    },
  });
}
