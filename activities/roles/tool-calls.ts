import { messageOf } from '../../contracts/errors';
import { isRecord } from '../../contracts/json';
import type { StoredCall, ToolCall } from '../../contracts/role-call';
import type { ChatMessage } from '../providers/protocol';

const MOST_CALLS_A_REPLY = 16;

/** What the model is told in place of a result, if its reply made too many calls before this one. */
export function refusalOfCall(index: number): string | undefined {
  return index < MOST_CALLS_A_REPLY
    ? undefined
    : `Not run: one reply may make ${MOST_CALLS_A_REPLY} tool calls.`;
}

/** The arguments, or what is wrong with them. */
export function readArguments(json: string): Record<string, unknown> | string {
  try {
    const input: unknown = JSON.parse(json.trim() || '{}') ?? {};
    return isRecord(input) ? input : 'The arguments must be a JSON object.';
  } catch (error) {
    return `The arguments are not valid JSON: ${Buffer.from(messageOf(error)).toString()}`;
  }
}

/** A reply that called tools, and an answer to each call, as they go back to the model. */
export function toolMessages(
  { content, tool_calls = [], carry }: Pick<StoredCall, 'content' | 'tool_calls' | 'carry'>,
  answers: string[],
): ChatMessage[] {
  return [
    { role: 'assistant', content, tool_calls: tool_calls.map(sendable), carry },
    ...tool_calls.map(({ id }, index) => ({
      role: 'tool' as const,
      tool_call_id: id,
      content: answers[index]!,
    })),
  ];
}

/** Providers refuse a conversation that holds a malformed call, even though their own model made it. */
function sendable(call: ToolCall): ToolCall {
  const { name, arguments: json } = call.function;
  const isValid = json.trimStart().startsWith('{') && typeof readArguments(json) !== 'string';
  const validName = name.replace(/[^\w-]/g, '_').slice(0, 64) || '_';
  return { ...call, function: { name: validName, arguments: isValid ? json : '{}' } };
}
