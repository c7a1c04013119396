import { endingOf } from '../../contracts/finish-reason';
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

/** What a reply is judged against. */
export interface Asked {
  /** The part of the prompt that the model must have seen. */
  needed: ChatMessage[];
  /** In a conversation that grows, the count of the prompt before this one. */
  earlierPromptTokens?: number;
  /** The token limit that was sent. */
  limit: number | undefined;
  /** Whether that was lowered or left out, because the context or quota had no room for it. */
  lacksRoom: boolean;
}

/** Some servers and gateways stop a model that loops with an error, in place of a finish reason. */
const LOOPING = /\brepetition\b|\brepeating\b|repeat limit/i;
const RAISE_CONTEXT = 'Raise its context length (for Ollama, OLLAMA_CONTEXT_LENGTH).';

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
  const ending = finishReason && endingOf(finishReason);
  if (ending === 'token_limit' || ending === 'context_full') flags.push('cut_off');
  if (ending === 'other') flags.push('stopped');
  if (!content?.trim() && !callsTools) flags.push('empty');
  if (ending === 'filter') flags.push('filtered');
  return flags;
}

/**
 * Takes a reply as the model's own attempt, unless the server is known to have cut it short. Asking again for
 * any other reason would give the model tries that no score counts.
 */
export function judgeReply(
  protocol: Protocol,
  { body, wasStreamed, wasClosed, cutShortBy }: Received,
  asked: Asked,
): Reply {
  const { content, reasoning, ...sent } = protocol.read(body);
  const tool_calls = readToolCalls(sent.tool_calls);
  const usage = readUsage(fields(sent.usage));
  const hasAnswer = Boolean(content?.trim()) || tool_calls.length > 0;
  // Anthropic counts one token before it has written any.
  const hadOutput = hasAnswer || reasoning !== '' || usage.completion_tokens > 1;
  // What a stream has counted before its end is not all that will be billed.
  const billed = wasStreamed && !sent.finish_reason ? { ...usage, calls_without_tokens: 1 } : usage;
  const fault = (kind: FaultKind, message: string, details = {}): ProviderFault =>
    new ProviderFault(kind, message, { ...details, billed, hadOutput });

  let finish_reason = sent.finish_reason?.slice(0, LIMITS.idCharacters) ?? null;
  if (hadOutput && LOOPING.test(cutShortBy?.details.refusal?.said ?? '')) finish_reason = 'repetition';
  else if (cutShortBy && (finish_reason === null || cutShortBy.details.refusal)) {
    const { kind, message, details } = cutShortBy;
    if (details.refusal && !hadOutput) throw cutShortBy;
    // llama-cpp-python drops the connection right after it closes a stream.
    throw fault(kind, message, { ...details, wasInterrupted: wasClosed && !details.refusal });
  }
  // Gateways say `stop`, or nothing, for a reply that the limit ended.
  if (reachesLimit(usage, asked.limit) && endingOf(finish_reason ?? 'stop') === 'finished')
    finish_reason = 'length';
  const ending = finish_reason && endingOf(finish_reason);
  const flags = flagsOf(content, finish_reason, tool_calls.length > 0);
  if (sent.is_refusal && !flags.includes('filtered')) flags.push('filtered');
  if (ending === 'context_full' || (ending === 'token_limit' && wasStoppedShort(usage, asked)))
    throw fault('prompt_too_long', describeShortStop(usage, asked));
  if (!flags.includes('filtered')) {
    if (ending === 'server_fault') throw fault('busy', `broke off its reply (${finish_reason})`);
    if (finish_reason === null) {
      if (wasStreamed)
        throw fault('busy', 'ended its stream before the reply was finished', { wasInterrupted: wasClosed });
      // A few servers never say why a whole reply ended, so there the text has to show it.
      const isInCode = (content?.match(/^[ \t]*```/gm)?.length ?? 0) % 2 === 1;
      if (!hasAnswer || isInCode) throw fault('busy', 'gave no finished reply, and no reason');
    }
  }
  const countsNothing = usage.calls_without_tokens === 0 && usage.total_tokens === 0;
  if (!hadOutput && countsNothing && !flags.includes('filtered'))
    throw fault('busy', 'answered with nothing, and counted no token');
  if (Buffer.byteLength(content ?? '') + Buffer.byteLength(reasoning) > LIMITS.replyBytes)
    throw fault('bad_reply', TOO_LARGE);
  // A command's output can be as dense as any text, but a count that still grows has not met the context's end.
  const mayBeCut =
    usage.prompt_tokens >= SMALLEST_CONTEXT_TOKENS &&
    usage.prompt_tokens <= (asked.earlierPromptTokens ?? Infinity);
  const characters = mayBeCut ? countCharacters(asked.needed) : 0;
  if (characters > usage.prompt_tokens * MOST_CHARACTERS_A_TOKEN) {
    throw fault(
      'prompt_too_long',
      `counted ${usage.prompt_tokens} tokens in a prompt of over ${characters} characters, so the server cut the prompt. ${RAISE_CONTEXT}`,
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

/** Some providers count reasoning toward the limit, and some do not. A count above it shows that it was ignored. */
function reachesLimit(
  { completion_tokens, reasoning_tokens = 0 }: Usage,
  limit: number | undefined,
): boolean {
  return completion_tokens === limit || completion_tokens - reasoning_tokens === limit;
}

/** Servers report a full context, or a cap of their own, as they do our token limit. The count tells them apart. */
function wasStoppedShort(usage: Usage, { limit, lacksRoom }: Asked): boolean {
  if (lacksRoom) return true;
  const { completion_tokens, total_tokens } = usage;
  const isCounted = total_tokens >= SMALLEST_CONTEXT_TOKENS && completion_tokens > 0;
  if (limit === undefined || !isCounted) return fillsAContext(usage);
  // Providers round their counts of reasoning, and leave out some special tokens.
  const slack = fillsAContext(usage) ? 0 : Math.max(64, limit * 0.02);
  return completion_tokens < limit - slack;
}

/** A context's size is most often a power of two, give or take a token. */
function fillsAContext({ total_tokens }: Usage): boolean {
  const size = 2 ** Math.round(Math.log2(total_tokens));
  return size >= SMALLEST_CONTEXT_TOKENS && Math.abs(total_tokens - size) <= 1;
}

function describeShortStop(usage: Usage, { limit, lacksRoom }: Asked): string {
  const { prompt_tokens, completion_tokens, total_tokens } = usage;
  if (total_tokens === 0) return `ran out of context. ${RAISE_CONTEXT}`;
  const stopped = `stopped the reply after ${prompt_tokens} + ${completion_tokens} tokens`;
  if (lacksRoom) return `${stopped}, as its context or quota had no room for more. ${RAISE_CONTEXT}`;
  const allowed = limit ? `, where ${limit} were allowed` : '';
  const orCap = fillsAContext(usage)
    ? ''
    : ` If it caps each reply instead, lower max_tokens to ${completion_tokens} to have such replies graded.`;
  return `${stopped}${allowed}, so its context seems to hold ${total_tokens} tokens. ${RAISE_CONTEXT}${orCap}`;
}

/** Runs of spaces or of one sign make very long tokens, so each counts once. */
function countCharacters(messages: ChatMessage[]): number {
  const texts = messages.map(({ content }) =>
    Array.isArray(content) ? joinParts(content, 'text') : (content ?? ''),
  );
  return texts
    .join('')
    .replace(/\s+/g, ' ')
    .replace(/([\p{P}\p{S}])\1{1,200}/gu, '$1').length;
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
