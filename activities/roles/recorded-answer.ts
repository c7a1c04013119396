import { runError } from '../../contracts/errors';
import type { Recording, RoleCall } from '../../contracts/role-call';
import { runFailure } from '../../contracts/run-failure';
import { NO_USAGE } from '../../contracts/usage';
import { flagsOf } from '../providers/judge-reply';
import type { Answer } from './ask-once';

const TURNS_LISTED = 30;

export function recordedAnswer(
  { replies }: Recording,
  { role, turn }: Pick<RoleCall, 'role' | 'turn'>,
): Answer {
  // A run that was resumed with other settings holds a turn twice, and went on with the later reply.
  const reply = replies.findLast((recorded) => recorded.turn === turn);
  if (!reply) {
    const turns = replies.slice(0, TURNS_LISTED).map((recorded) => recorded.turn);
    const more = replies.length > TURNS_LISTED ? ` and ${replies.length - TURNS_LISTED} more` : '';
    const message = `${role}: the recording has no reply for ${turn}. It has: ${turns.join(', ') || 'none'}${more}.`;
    throw runFailure(runError('replay_exhausted', message, { role }));
  }
  const { model, content, finish_reason, tool_calls = [] } = reply;
  return {
    model,
    content,
    finish_reason,
    ...(tool_calls.length > 0 && { tool_calls }),
    flags: flagsOf(content, finish_reason, tool_calls.length > 0),
    usage: { ...NO_USAGE, calls: 1, cost: 0 },
    adaptations: [],
    duration_ms: 0,
    replayed: true,
  };
}
