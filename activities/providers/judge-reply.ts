import { LIMITS } from '../../contracts/limits';
import type { ReplyFlag, StoredCall, ToolCall } from '../../contracts/role-call';
import type { Usage } from '../../contracts/usage';
import type { Received } from './exchange';
import { fields, joinParts, textOf, type ChatMessage, type Protocol } from './protocol';
import { ProviderFault, type FaultKind } from './provider-fault';
import { TOO_LARGE } from './read-body';
import { readUsage } from './read-usage';

export type Reply = Pick<
  StoredCall,
  'content' | 'reasoning' | 'tool_calls' | 'carry' | 'finish_reason' | 'flags' | 'usage' | 'served_as'
>;

const GOOD_ENDING =
  /^(stop|eos(_token)?|end(_turn)?|stop_sequence|complete|tool_calls?|tool_use|function_call)$/i;
const CUT_OFF = /^(length|max_tokens|max_output_tokens)$/i;
const FILTERED =
  /^(content[_-]?filter|sensitive|refusal|safety|recitation|prohibited_content|blocklist|spii|guardrail)/i;
const CONTEXT_FULL = /context_(window|length)_exceeded|^model_length$/i;

/** No tokenizer packs text tighter than this. Prose and code come to between 3 and 5. */
const MOST_CHARACTERS_A_TOKEN = 8;
/** No server has a smaller context. A count under it is a placeholder, or leaves out what was cached. */
const SMALLEST_CONTEXT_TOKENS = 500;

export function flagsOf(
  content: string | null,
  finishReason: string | null,
  callsTools = false,
): ReplyFlag[] {
  const flags: ReplyFlag[] = [];
  if (CUT_OFF.test(finishReason ?? '') || CONTEXT_FULL.test(finishReason ?? '')) flags.push('cut_off');
  if (!content?.trim() && !callsTools) flags.push('empty');
  if (FILTERED.test(finishReason ?? '')) flags.push('filtered');
  return flags;
}

/**
 * Takes a reply only if its ending is known to be the model's own, the token limit's or a filter's. `needed` is
 * the part of the prompt that the model must have seen.
 */
export function judgeReply(
  protocol: Protocol,
  { body, wasStreamed, mayBeInterrupted, cutShortBy }: Received,
  needed: ChatMessage[],
): Reply {
  const { content, reasoning, finish_reason, ...sent } = protocol.read(body);
  const tool_calls = readToolCalls(sent.tool_calls);
  const usage = readUsage(fields(sent.usage));
  const hasAnswer = Boolean(content?.trim()) || tool_calls.length > 0;
  // Anthropic counts one token before it has written any.
  const hadOutput = hasAnswer || reasoning !== '' || usage.completion_tokens > 1;
  const fault = (kind: FaultKind, message: string, details = {}): ProviderFault =>
    new ProviderFault(kind, message, { ...details, billed: usage, hadOutput });

  if (cutShortBy && (finish_reason === null || cutShortBy.details.refusal)) {
    const isFree = !hadOutput && cutShortBy.details.refusal;
    throw isFree ? cutShortBy : fault(cutShortBy.kind, cutShortBy.message, cutShortBy.details);
  }
  const flags = flagsOf(content, finish_reason, tool_calls.length > 0);
  if (sent.is_refusal && !flags.includes('filtered')) flags.push('filtered');
  if (CONTEXT_FULL.test(finish_reason ?? '') || (flags.includes('cut_off') && fillsAContext(usage)))
    throw fault('prompt_too_long', `ran out of context (${finish_reason})`);
  if (!flags.includes('cut_off') && !flags.includes('filtered')) {
    if (finish_reason === null) {
      if (wasStreamed)
        throw fault('busy', 'ended its stream before the reply was finished', {
          wasInterrupted: mayBeInterrupted,
        });
      // A few servers never say why a whole reply ended, so there the text has to show it.
      const isInCode = (content?.match(/^[ \t]*```/gm)?.length ?? 0) % 2 === 1;
      if (!hasAnswer || isInCode) throw fault('busy', 'gave no finished reply, and no reason');
    } else if (!GOOD_ENDING.test(finish_reason))
      throw fault('busy', `broke off its reply (${finish_reason})`);
  }
  const countsNothing = usage.calls_without_tokens === 0 && usage.total_tokens === 0;
  if (!hadOutput && countsNothing && !flags.includes('filtered'))
    throw fault('busy', 'answered with nothing, and counted no token');
  if (Buffer.byteLength(content ?? '') + Buffer.byteLength(reasoning) > LIMITS.replyBytes)
    throw fault('bad_reply', TOO_LARGE);
  const characters = usage.prompt_tokens >= SMALLEST_CONTEXT_TOKENS ? countCharacters(needed) : 0;
  if (characters > usage.prompt_tokens * MOST_CHARACTERS_A_TOKEN) {
    throw fault(
      'prompt_too_long',
      `counted ${usage.prompt_tokens} tokens in a prompt of over ${characters} characters, so the server cut the prompt. Raise its context length (for Ollama, OLLAMA_CONTEXT_LENGTH).`,
    );
  }

  const carry = sent.carry !== undefined && { carry: { protocol: protocol.name, value: sent.carry } };
  const served_as = textOf(body.model).slice(0, LIMITS.idCharacters);
  return {
    content,
    finish_reason,
    flags,
    usage,
    ...(reasoning && { reasoning }),
    ...(tool_calls.length > 0 && { tool_calls, ...carry }),
    ...(served_as && { served_as }),
  };
}

/** Local servers report a full context as they do the token limit. Its size is a power of two, give or take a token. */
function fillsAContext({ prompt_tokens, total_tokens }: Usage): boolean {
  const size = 2 ** Math.round(Math.log2(total_tokens));
  return size >= SMALLEST_CONTEXT_TOKENS && Math.abs(total_tokens - size) <= 1 && prompt_tokens > size / 2;
}

/** Runs of spaces or of one sign make very long tokens, so each counts once. */
function countCharacters(messages: ChatMessage[]): number {
  const texts = messages.map(({ content }) =>
    Array.isArray(content) ? joinParts(content, 'text') : (content ?? ''),
  );
  return texts
    .join('')
    .replace(/\s+/g, ' ')
    .replace(/([-=_*#.~+/])\1{1,200}/g, '$1').length;
}

/** Some servers leave ids out or repeat them, and send the arguments as an object or not at all. */
function readToolCalls(sent: unknown[]): ToolCall[] {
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
