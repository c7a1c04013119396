import {
  ActivityCancellationType,
  CancellationScope,
  proxyActivities,
  proxyLocalActivities,
  proxySinks,
  type ActivityInterfaceFor,
  type ActivityOptions,
  type LocalActivityInterfaceFor,
} from '@temporalio/workflow';
import { TASK_QUEUES } from '../../contracts/task-queues';

/**
 * Attempts are unlimited, and the worker says when a fault is final (see `limitRetries`), because only it can tell
 * an outage from a bug. The heartbeat, not the long timeout, is what notices a lost worker.
 */
const UNTIL_DONE: ActivityOptions = {
  startToCloseTimeout: '6 hours',
  heartbeatTimeout: '10 seconds',
  // A cancelled run ends only once its requests are dropped and its sandboxes are gone.
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  retry: {
    initialInterval: '500 ms',
    maximumInterval: '5 seconds',
    // A large input that Redis has lost fails before the activity starts.
    nonRetryableErrorTypes: ['ConfigurationError'],
  },
};

/** For activities that wait by the thousand. It is as long as it can be while a lost worker costs under 30 s. */
export const WAITING_HEARTBEAT_TIMEOUT = '26 seconds';

export type CancelSinks = { cancels: { announce(): void } };

export function modelActivities<Activities>(summary: string): ActivityInterfaceFor<Activities> {
  CancellationScope.current().cancelRequested.catch(() => proxySinks<CancelSinks>().cancels.announce());
  return proxyActivities<Activities>({
    ...UNTIL_DONE,
    heartbeatTimeout: WAITING_HEARTBEAT_TIMEOUT,
    summary,
    taskQueue: TASK_QUEUES.models,
  });
}

export function sandboxActivities<Activities>(summary: string): ActivityInterfaceFor<Activities> {
  return proxyActivities<Activities>({ ...UNTIL_DONE, summary, taskQueue: TASK_QUEUES.sandbox });
}

export function ownActivities<Activities>(summary: string): ActivityInterfaceFor<Activities> {
  return proxyActivities<Activities>({ ...UNTIL_DONE, summary, taskQueue: TASK_QUEUES.workflows });
}

export function bookkeeping<Activities>(summary: string): LocalActivityInterfaceFor<Activities> {
  return proxyLocalActivities<Activities>({
    summary,
    startToCloseTimeout: '2 minutes',
    retry: { initialInterval: '200 ms', maximumInterval: '3 seconds' },
    // A longer wait becomes a timer, which lets the workflow task end and queries be answered.
    localRetryThreshold: '2 seconds',
  });
}
