import { ConfigurationError } from '../../contracts/errors';
import type { Role } from '../../contracts/role';
import type { RoleCall, StoredCall } from '../../contracts/role-call';
import type { SessionStore } from '../../store/session-store';
import type { ChatMessage } from '../providers/request-completion';
import { renderStoredTurn } from './render-stored-turn';

type Turn = Pick<StoredCall, 'prompt' | 'content'>;

/** Providers refuse a message without content, and some refuse two user messages in a row. */
const orPlaceholder = (text: string | null): string => (text?.trim() ? text : '(empty)');

async function earlierTurns(sessions: SessionStore, call: RoleCall, role: Role): Promise<Turn[]> {
  const { session_id, history } = call;
  if (history === 'session') {
    return (await sessions.turns(session_id, call.role)).map((turn) => {
      if (turn.call) return turn.call;
      const { prompt, reply } = renderStoredTurn(role, turn.entry);
      return { prompt, content: reply };
    });
  }
  return (await sessions.findCalls(session_id, history)).map((stored, index) => {
    if (stored) return stored;
    throw new ConfigurationError(
      `Redis no longer holds the earlier turn ${history[index]} of session ${JSON.stringify(session_id)}. ` +
        'The session was deleted, or Redis lost data.',
    );
  });
}

/** The system prompt, each earlier turn as it was first sent, and the new prompt. */
export async function roleMessages(
  sessions: SessionStore,
  call: RoleCall,
  role: Role,
  prompt: string,
): Promise<ChatMessage[]> {
  const messages: ChatMessage[] = role.system_prompt.trim()
    ? [{ role: 'system', content: role.system_prompt }]
    : [];
  for (const turn of await earlierTurns(sessions, call, role)) {
    messages.push({ role: 'user', content: orPlaceholder(turn.prompt) });
    messages.push({ role: 'assistant', content: orPlaceholder(turn.content) });
  }
  return [...messages, { role: 'user', content: orPlaceholder(prompt) }];
}
