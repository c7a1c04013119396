import { ConfigurationError } from '../../contracts/errors';
import type { Role, RoleTemplate } from '../../contracts/role';
import type { RoleCall, StoredCall } from '../../contracts/role-call';
import type { SessionStore } from '../../store/session-store';
import type { ChatMessage } from '../providers/protocol';
import { valueAsText } from './fields/field-type';
import { sectionHeader } from './fields/split-sections';
import { renderPrompt } from './render-prompt';
import { stripReasoning } from './strip-reasoning';
import { isPlainReply, markersOf } from './templates';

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

/** The system prompt, each earlier turn without its reasoning, and the new prompt. */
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
    messages.push({
      role: 'assistant',
      content: orPlaceholder(stripReasoning(turn.content ?? '', markersOf(role.templates))),
    });
  }
  return [...messages, { role: 'user', content: orPlaceholder(prompt) }];
}

/** The two messages of a history entry that holds only its inputs and outputs, as PrismBench stores it. */
export function renderStoredTurn(
  role: Role,
  turn: Record<string, unknown>,
): { prompt: string; reply: string } {
  const names = Object.keys(turn);
  const template =
    role.templates.find((candidate) => fits(candidate, names)) ?? improviseTemplate(role, names);
  // What was once sent is not checked again: the role's types may have changed since.
  const inputs = template.inputs.map((field) => ({ ...field, type: 'Any' }));
  return { prompt: renderPrompt({ ...template, inputs }, turn), reply: renderReply(template, turn) };
}

function fits({ inputs, outputs }: RoleTemplate, names: string[]): boolean {
  const declared = new Set(['response', ...[...inputs, ...outputs].map(({ name }) => name)]);
  return inputs.every(({ name }) => names.includes(name)) && names.every((name) => declared.has(name));
}

function improviseTemplate(role: Role, names: string[]): RoleTemplate {
  const outputNames = new Set([
    'response',
    ...role.templates.flatMap(({ outputs }) => outputs.map(({ name }) => name)),
  ]);
  const fields = names.map((name) => ({ name, type: 'str', description: '' }));
  const outputs = fields.filter(({ name }) => outputNames.has(name));
  return {
    name: 'stored',
    inputs: fields.filter(({ name }) => !outputNames.has(name)),
    outputs: outputs.length > 0 ? outputs : [{ name: 'response', type: 'str', description: '' }],
  };
}

function renderReply(template: RoleTemplate, turn: Record<string, unknown>): string {
  const response = valueAsText(turn.response ?? '');
  if (template.markers) return `${template.markers.begin}\n${response}\n${template.markers.end}`;
  const stored = template.outputs.filter(({ name }) => Object.hasOwn(turn, name));
  if (isPlainReply(template) || stored.length === 0) return response;
  return stored.map(({ name }) => `${sectionHeader(name)}\n${valueAsText(turn[name])}`).join('\n\n');
}
