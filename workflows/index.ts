import { workflowInfo } from '@temporalio/workflow';
import type { RunResult } from '../contracts/result';
import { findEnvironment } from './engine/find-environment';
import { runEnvironment } from './engine/run-environment';

export { interact } from './interact';

/**
 * Temporal gives the default export every workflow type that has no export of its own. So an environment
 * needs no entry here, and an unknown name fails with its reason where it would otherwise retry for ever.
 */
export default function environmentWorkflow(request: unknown): Promise<RunResult<object>> {
  return runEnvironment(() => findEnvironment(workflowInfo().workflowType), request);
}
