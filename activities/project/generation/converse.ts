import type { Redis } from 'ioredis';
import type { Generation } from '../../../contracts/project/project';
import type { ToolCall } from '../../../contracts/role-call';
import { ToolResultStore } from '../../../store/tool-result-store';
import type { Chat, ChatRequest } from './chat';
import { readArguments, type Toolbox } from './mcp/toolbox';

export const MAX_ROUNDS = 10;
export const MAX_CALLS_PER_ROUND = 16;
const ANSWER_NOW = 'No more tools can be used. Reply now with the files.';
const TOO_MANY = `Not run: one reply may make ${MAX_CALLS_PER_ROUND} tool calls.`;

export interface Conversation extends Pick<Generation, 'flags' | 'tool_calls'> {
  /** The content of each round's reply. */
  replies: (string | null)[];
  working_ms: number;
}

/** Asks until the model answers without a tool. The rounds are the turns `<name>#1`, `<name>#2` and so on. */
export async function converse(
  { chat, redis, toolbox }: { chat: Chat; redis: Redis; toolbox: Toolbox },
  {
    access,
    role,
    name,
    ...opening
  }: Pick<ChatRequest, 'access' | 'role' | 'messages' | 'is_classified'> & { name: string },
): Promise<Conversation> {
  const results = new ToolResultStore(redis);
  const conversation: Conversation = { replies: [], flags: [], tool_calls: [], working_ms: 0 };
  const messages = [...opening.messages];
  let shown_prompt: string | undefined;
  for (let round = 1; ; round++) {
    const must_answer = round === MAX_ROUNDS;
    if (must_answer) messages.push({ role: 'user', content: ANSWER_NOW });
    toolbox.checkAlive();
    const turn = `${name}#${round}`;
    const tools = toolbox.offered;
    const reply = await chat({
      access,
      turn,
      role,
      messages: [...messages],
      tools,
      must_answer,
      shown_prompt,
      is_classified: opening.is_classified,
    });
    conversation.replies.push(reply.content);
    conversation.working_ms += reply.working_ms;
    if (must_answer || reply.tool_calls.length === 0) {
      const isEmpty = !reply.content?.trim() && !reply.flags.includes('empty');
      return { ...conversation, flags: isEmpty ? [...reply.flags, 'empty'] : reply.flags };
    }

    messages.push({
      role: 'assistant',
      content: reply.content,
      tool_calls: reply.tool_calls.map(sendable),
      carry: reply.carry,
    });
    const answers: string[] = [];
    for (const [index, call] of reply.tool_calls.entries()) {
      const id = `${reply.key}/${index}`;
      const refusal = index < MAX_CALLS_PER_ROUND ? undefined : TOO_MANY;
      const { text, ...used } =
        (await results.find(access.session_id, id)) ??
        (await results.keep(access.session_id, id, await toolbox.call(call, refusal)));
      conversation.tool_calls.push(used);
      messages.push({
        role: 'tool',
        tool_call_id: call.id,
        content: used.is_error ? `Error: ${text}` : text,
      });
      answers.push(`${used.tool}: ${text}`);
    }
    shown_prompt = answers.join('\n\n');
  }
}

/** Providers refuse a conversation that holds a malformed call, even though their own model made it. */
function sendable(call: ToolCall): ToolCall {
  const { name, arguments: json } = call.function;
  const isValid = json.trimStart().startsWith('{') && typeof readArguments(json) !== 'string';
  const validName = name.replace(/[^\w-]/g, '_').slice(0, 64) || '_';
  return { ...call, function: { name: validName, arguments: isValid ? json : '{}' } };
}
