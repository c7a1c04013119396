import type { Assignment, ChildEnding } from '../../contracts/study/study';
import type { Environment } from '../engine/environment';
import { runEnvironment } from '../engine/run-environment';

/** Runs a child of a study. Its return value enters the study's history, so the result itself stays in the store. */
export async function runAssigned(load: () => Environment, assignment: Assignment): Promise<ChildEnding> {
  const { outcome, error, usage } = await runEnvironment(load, null, assignment);
  return { outcome, error, usage };
}
