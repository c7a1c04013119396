import { digestOfValue } from '../../../contracts/digest';
import { settingsOfModel } from '../../../contracts/model';
import type { ModelAccess } from '../../../contracts/project/project';
import type { Carry, ReplyFlag, ToolCall } from '../../../contracts/role-call';
import type { ChatMessage, Tool } from '../../providers/protocol';
import { createAskOnce, type AskOnceOptions } from '../../roles/ask-once';
import { stripReasoning } from '../../roles/strip-reasoning';

export interface ChatRequest {
  is_classified?: boolean;
  access: ModelAccess;
  /** Names this call within its session, the same on every repeat. A recording answers by it. */
  turn: string;
  role: string;
  messages: ChatMessage[];
  tools?: Tool[];
  /** Forbids the use of `tools`, which some providers still want listed once a conversation has used them. */
  must_answer?: boolean;
  /** Stored as the call's prompt, in place of the last user message's text. */
  shown_prompt?: string;
}

export interface ChatReply {
  /** What the call is stored under. */
  key: string;
  /** As received, with any think tags. */
  content: string | null;
  tool_calls: ToolCall[];
  carry?: Carry;
  flags: ReplyFlag[];
  /** 0 if the reply came from the store. */
  working_ms: number;
}

export type Chat = (request: ChatRequest) => Promise<ChatReply>;

/** Asks a model once and stores the reply, but no image or classified system prompt. It runs in an activity that heartbeats. */
export function createChat(options: AskOnceOptions): Chat {
  const askOnce = createAskOnce(options);

  return async ({ access, turn, role, messages, tools, must_answer, shown_prompt, is_classified }) => {
    const { session_id, recording_ref } = access;
    const model = settingsOfModel(access.model);
    // The tools are left out: a server may describe them differently each time it starts.
    const digest = digestOfValue([role, model, messages]);
    if (must_answer && tools?.length) model.model_params = { ...model.model_params, tool_choice: 'none' };
    const prompt = shown_prompt ?? lastUserText(messages);
    const { stored, working_ms } = await askOnce({
      session_id,
      key: `${turn}@${digest.slice(0, 16)}`,
      turn,
      role,
      model,
      prompt,
      tools,
      budget_seconds: null,
      messages: async () => messages,
      keep: () =>
        is_classified || messages[0]?.role !== 'system' ? {} : { system_prompt: String(messages[0].content) },
      historyEntry: (content) => ({ prompt, response: stripReasoning(content ?? '').trim() }),
      recording_ref,
    });
    const { key, content, tool_calls = [], carry, flags } = stored;
    return { key, content, tool_calls, carry, flags, working_ms };
  };
}

function lastUserText(messages: ChatMessage[]): string {
  const content = messages.findLast((message) => message.role === 'user')?.content ?? '';
  if (typeof content === 'string') return content;
  return content.flatMap((part) => (part.type === 'text' ? [part.text] : [])).join('\n\n');
}
