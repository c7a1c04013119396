import { listSome } from '../../contracts/describe-counts';
import { runError } from '../../contracts/errors';
import type { Recording, RoleCall, StoredCall } from '../../contracts/role-call';
import { runFailure } from '../../contracts/run-failure';
import { NO_USAGE } from '../../contracts/usage';
import { flagsOf } from '../providers/judge-reply';

export type Answer = Omit<StoredCall, 'key' | 'turn' | 'role' | 'prompt' | 'answered_at'>;

const TURNS_LISTED = 30;

export function recordedAnswer(
  recording: Recording,
  { role, turn, problem_id }: Pick<RoleCall, 'role' | 'turn' | 'problem_id'>,
): Answer {
  const replies = recording.replies.filter(({ problem = problem_id }) => problem === problem_id);
  // A run that was resumed with other settings holds a turn twice, and went on with the later reply.
  const reply = replies.findLast((recorded) => recorded.turn === turn);
  if (!reply) {
    const turns = replies.map((recorded) => recorded.turn);
    const message = `${role}: the recording has no reply for ${turn}. It has: ${listSome(turns, TURNS_LISTED) || 'none'}.`;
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
