import { randomUUID } from 'node:crypto';
import type { RunError } from '../contracts/errors';
import {
  INTERACT_WORKFLOW,
  UNKNOWN_ROLE_FAILURE,
  type Interaction,
  type InteractionReply,
} from '../contracts/interaction';
import { runErrorOf } from '../contracts/run-failure';
import { uiSummary } from '../contracts/run-headline';
import { hasName, type TemporalLink } from './temporal-link';

export class UnknownRoleError extends Error {
  override name = 'UnknownRoleError';
}

/** The role could not answer: its file, its inputs or its provider is at fault, as `reason.kind` says. */
export class InteractionError extends Error {
  override name = 'InteractionError';

  constructor(readonly reason: RunError) {
    super(reason.message);
  }
}

export async function interact(
  temporal: TemporalLink,
  interaction: Interaction,
  signal?: AbortSignal,
): Promise<InteractionReply> {
  const { parseInteraction } = await import('../contracts/interaction-schema.js');
  const checked = parseInteraction(interaction);
  const workflowId = `${INTERACT_WORKFLOW}-${randomUUID()}`;
  const staticSummary = uiSummary(`${checked.role} in ${checked.session_id}`);
  await temporal.start(INTERACT_WORKFLOW, checked, { workflowId, staticSummary });
  try {
    return await temporal.result<InteractionReply>(workflowId, signal);
  } catch (error) {
    if (!hasName(error, 'WorkflowFailedError')) throw error;
    const reason = runErrorOf(error);
    const isUnknown = (error as { cause?: { type?: string } }).cause?.type === UNKNOWN_ROLE_FAILURE;
    throw isUnknown ? new UnknownRoleError(reason.message) : new InteractionError(reason);
  }
}
