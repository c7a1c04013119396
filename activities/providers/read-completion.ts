import type { ChatCompletionMessageToolCall } from 'openai/resources/chat/completions';
import type { ProviderName } from '../../contracts/model';
import type { ReplyFlag, ToolCall } from '../../contracts/role-call';
import type { Usage } from '../../contracts/usage';
import { classifyError } from './classify-error';
import { ProviderFault, retryAfterMs, type HeaderReader } from './provider-fault';

export interface Reply {
  /** Never the `reasoning` or `reasoning_content` field. */
  content: string | null;
  tool_calls: ChatCompletionMessageToolCall[];
  finish_reason: string | null;
  flags: ReplyFlag[];
  usage: Usage;
}

const fields = (value: unknown): Record<string, unknown> => Object(value) as Record<string, unknown>;
const amount = (value: unknown): number | null =>
  typeof value === 'number' && Number.isFinite(value) && value >= 0 ? value : null;

export function flagsOf(
  content: string | null,
  finishReason: string | null,
  callsTools = false,
): ReplyFlag[] {
  const flags: ReplyFlag[] = [];
  if (finishReason === 'length' || finishReason === 'max_tokens') flags.push('cut_off');
  if (!content?.trim() && !callsTools) flags.push('empty');
  if (finishReason === 'content_filter') flags.push('filtered');
  return flags;
}

function usageOf(usage: Record<string, unknown>): Usage {
  const [prompt, completion] = [amount(usage.prompt_tokens), amount(usage.completion_tokens)];
  const [total, cost] = [amount(usage.total_tokens), amount(usage.cost)];
  return {
    calls: 1,
    prompt_tokens: prompt ?? 0,
    completion_tokens: completion ?? 0,
    total_tokens: total ?? (prompt ?? 0) + (completion ?? 0),
    cost,
    calls_without_tokens: (prompt ?? completion ?? total) === null ? 1 : 0,
    calls_without_cost: cost === null ? 1 : 0,
  };
}

/** Some servers send a list of parts, with the reasoning among them. */
function textOf(content: unknown): string | null {
  if (!Array.isArray(content)) return typeof content === 'string' ? content : null;
  const parts = content.map(fields).filter(({ type, text }) => type === 'text' && typeof text === 'string');
  return parts.map(({ text }) => text).join('');
}

/** Reads the body of a 200, which is not always a reply. */
export function readCompletion(provider: ProviderName, text: string, headers: HeaderReader): Reply {
  const busy = (cause: string) => new ProviderFault('busy', cause, { retryAfterMs: retryAfterMs(headers) });
  if (!text.trim()) throw busy('answered with an empty body');
  let body: Record<string, unknown>;
  try {
    body = fields(JSON.parse(text));
  } catch {
    throw busy(`answered with a body that is not JSON: ${text}`);
  }
  const choice = fields(Array.isArray(body.choices) ? body.choices[0] : undefined);
  const error = body.error || choice.error;
  if (error) throw classifyError(provider, { status: 200, headers, body: { error } });

  const finish_reason = typeof choice.finish_reason === 'string' ? choice.finish_reason : null;
  if (finish_reason === 'error' || finish_reason === 'insufficient_system_resource') {
    throw busy(`broke off its reply (${finish_reason})`);
  }
  if (!choice.message && finish_reason !== 'content_filter') throw busy('answered with no choices');

  const message = fields(choice.message);
  const content = textOf(message.content);
  const tool_calls = Array.isArray(message.tool_calls) ? message.tool_calls : [];
  const flags = flagsOf(content, finish_reason, tool_calls.length > 0);
  if (message.refusal && !flags.includes('filtered')) flags.push('filtered');
  return { content, tool_calls, finish_reason, flags, usage: usageOf(fields(body.usage)) };
}

/** Some servers leave ids out or repeat them, and send the arguments as an object or not at all. */
export function readToolCalls(sent: unknown[]): ToolCall[] {
  const ids = new Set<string>();
  return sent.map(fields).map(({ index, ...call }, position) => {
    const { name, arguments: given } = fields(call.function);
    let id = typeof call.id === 'string' && call.id !== '' ? call.id : `call_${position}`;
    while (ids.has(id)) id += `_${position}`;
    ids.add(id);
    const text = typeof given === 'string' ? given : JSON.stringify(given ?? {});
    return {
      ...call,
      id,
      type: 'function',
      function: { name: typeof name === 'string' ? name : '', arguments: text },
    };
  });
}
