import { isRepositoryTask } from '../../contracts/environments/repository-task';
import type { Trajectory } from '../../contracts/repository/agent';
import type { RunResult } from '../../contracts/result';
import type { TranscriptCall } from '../../contracts/role-call';
import type { Store } from '../../store/open-store';
import { readTrajectory } from '../../store/read-trajectory';
import { transcriptOf } from '../../store/read-transcript';
import { agentAttemptIn } from './agent-work';

/** Whether an agent may have worked in a run, one that ended before grading included. */
export function hasAgent({ environment, data_trail }: RunResult): boolean {
  return isRepositoryTask(environment) || agentAttemptIn(data_trail) !== undefined;
}

/** The steps of a run that has ended, with the prices of its result. Null if it has none, or they were deleted. */
export async function readSteps(store: Store, result: RunResult): Promise<Trajectory | null> {
  const lastCall = agentAttemptIn(result.data_trail)?.last_call;
  if (!hasAgent(result) || lastCall === null) return null;
  const trajectory = await readTrajectory(store, result.id, lastCall);
  if (!trajectory) return null;
  const priced = new Map(result.calls.map(({ key, usage }) => [key, usage]));
  const steps = trajectory.steps.map((step) => ({ ...step, usage: priced.get(step.key) ?? step.usage }));
  return { ...trajectory, steps };
}

/** What was said in a run. A call that is one of an agent's steps is not among the `calls`. */
export interface Conversation {
  calls: TranscriptCall[];
  trajectory: Trajectory | null;
}

export async function readConversation(store: Store, result: RunResult): Promise<Conversation> {
  const [all, trajectory] = await Promise.all([
    isRepositoryTask(result.environment) ? [] : transcriptOf(store, result),
    readSteps(store, result),
  ]);
  const keys = new Set(trajectory?.steps.map(({ key }) => key));
  const turns = new Set(result.calls.flatMap(({ key, turn }) => (keys.has(key) ? turn : [])));
  return { calls: all.filter(({ turn }) => !turns.has(turn)), trajectory };
}
