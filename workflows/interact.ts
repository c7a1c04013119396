import { ApplicationFailure, proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { RoleActivities } from '../activities/roles/role-activities';
import type { RunActivities } from '../activities/runs/run-activities';
import { runError } from '../contracts/errors';
import { UNKNOWN_ROLE_FAILURE, type Interaction, type InteractionReply } from '../contracts/interaction';
import { runErrorOf, runFailure } from '../contracts/run-failure';
import { uiSummary } from '../contracts/run-headline';
import { TASK_QUEUES } from '../contracts/task-queues';
import { bookkeeping, WAITING_HEARTBEAT_TIMEOUT } from './engine/activity-proxies';

/** A caller is waiting, so a failing provider is retried for seconds, not for half an hour as in a run. */
const MOST_ATTEMPTS = 5;

/** One call to a role, with all of that role's turns in the session as its history. */
export async function interact(interaction: Interaction): Promise<InteractionReply> {
  const prepared = await bookkeeping<RunActivities>('load the role').prepareInteraction(interaction);
  if ('unknown_role' in prepared) {
    throw ApplicationFailure.nonRetryable(prepared.unknown_role, UNKNOWN_ROLE_FAILURE);
  }
  const { callRole } = proxyActivities<RoleActivities>({
    summary: uiSummary(prepared.role),
    taskQueue: TASK_QUEUES.models,
    startToCloseTimeout: '6 hours',
    heartbeatTimeout: WAITING_HEARTBEAT_TIMEOUT,
    retry: { initialInterval: '1 second', maximumAttempts: MOST_ATTEMPTS },
  });
  try {
    const { response } = await callRole({
      ...prepared,
      turn: `${prepared.role}#${workflowInfo().runId}`,
      inputs: interaction.input_data ?? {},
      history: 'session',
      budget_seconds: null,
    });
    return { message: response, session_id: prepared.session_id };
  } catch (thrown) {
    const error = runErrorOf(thrown);
    const isBusy = (thrown as { cause?: { type?: string } }).cause?.type === 'ProviderBusy';
    throw runFailure(
      isBusy ? runError('provider_unavailable', error.message, { role: prepared.role }) : error,
    );
  }
}
