import type { ChatCompletionMessageParam, ChatCompletionTool } from 'openai/resources/chat/completions';
import type { ModelSettings } from '../../contracts/model';
import type { Env } from '../../contracts/providers';
import { classifyError } from './classify-error';
import { scrubKeys } from './keys';
import { ProviderFault } from './provider-fault';
import { readCompletion, type Reply } from './read-completion';
import { resolveEndpoint } from './resolve-endpoint';

export type ChatMessage = ChatCompletionMessageParam;

export interface CompletionRequest {
  model: ModelSettings;
  messages: ChatMessage[];
  tools?: ChatCompletionTool[];
}

export interface Completion extends Reply {
  adaptations: string[];
  duration_ms: number;
}

export interface CompletionOptions {
  env: Env;
  timeoutSeconds: number;
  signal?: AbortSignal;
  /** Awaited once the connection is open. If it throws, nothing is sent. */
  beforeSend?(): Promise<void>;
}

const FAULT_CHARACTERS = 600;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

const refusedByModel = new Map<string, Set<string>>();

/**
 * Asks a model once, and again only to leave out a parameter that it refuses. Throws a `ProviderFault`,
 * a `ConfigurationError`, the reason of `signal`, or what `beforeSend` threw.
 */
export async function requestCompletion(
  request: CompletionRequest,
  { env, signal, timeoutSeconds, beforeSend }: CompletionOptions,
): Promise<Completion> {
  // Loaded on first use, so that a replay or a command that asks no model does not wait for the package.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { postChat } = require('./post-chat') as typeof import('./post-chat');
  const { model, messages, tools } = request;
  const endpoint = resolveEndpoint(model, env);
  const modelId = `${endpoint.baseUrl} ${model.model_name}`;
  signal?.throwIfAborted();

  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, Math.min(timeoutSeconds * 1000, LONGEST_TIMER_MS));
  signal?.addEventListener('abort', abort);

  // The HTTP client would report the error as a failure to connect, and only once the provider hung up.
  const withheld = new AbortController();
  withheld.signal.addEventListener('abort', abort);
  const mayLeave = async (): Promise<void> => {
    await beforeSend?.().catch((error: unknown) => withheld.abort(error));
    withheld.signal.throwIfAborted();
  };

  const ask = async (): Promise<Completion> => {
    const refused = new Set(refusedByModel.get(modelId));
    const { parameters, adaptations } = adaptParameters(model.model_params, refused);
    const body = { ...parameters, model: model.model_name, messages, ...(tools?.length ? { tools } : {}) };
    const startedAt = performance.now();
    try {
      const response = await postChat(endpoint, body, stop.signal, mayLeave);
      if ('body' in response) throw classifyError(model.model_provider, response);
      const reply = readCompletion(model.model_provider, response.text, response.headers);
      return { ...reply, adaptations, duration_ms: Math.ceil(performance.now() - startedAt) };
    } catch (error) {
      const name = error instanceof ProviderFault ? error.details.refusedParameter : undefined;
      if (!name || !(name in parameters)) throw error;
      refusedByModel.set(modelId, (refusedByModel.get(modelId) ?? refused).add(name));
      return ask();
    }
  };

  try {
    return await ask();
  } catch (error) {
    signal?.throwIfAborted();
    withheld.signal.throwIfAborted();
    if (stop.signal.aborted) throw new ProviderFault('timeout', `gave no answer within ${timeoutSeconds} s`);
    if (!(error instanceof ProviderFault)) throw error;
    // Scrubbed before it is cut, since half a key would no longer be found.
    const line = scrubKeys(error.message, env)
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .trim();
    const message = line.length > FAULT_CHARACTERS ? `${line.slice(0, FAULT_CHARACTERS)}...` : line;
    throw new ProviderFault(error.kind, Buffer.from(message).toString(), error.details);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

/** Settings of PrismBench's client library, and streaming, which would change the form of the reply. */
const NEVER_SENT = ['cache', 'num_retries', 'stream', 'stream_options'];

/** A model's `model_params` as request fields, changed for those it has refused, with each change in words. */
function adaptParameters(
  modelParams: Record<string, unknown>,
  refused: ReadonlySet<string>,
): { parameters: Record<string, unknown>; adaptations: string[] } {
  const { extra_body, ...plain } = modelParams;
  const parameters = Object.fromEntries(
    Object.entries({ ...plain, ...(typeof extra_body === 'object' ? extra_body : {}) }).filter(
      ([name, value]) => value !== null && !NEVER_SENT.includes(name),
    ),
  );
  const adaptations: string[] = [];
  if (refused.has('max_tokens') && 'max_tokens' in parameters) {
    parameters.max_completion_tokens ??= parameters.max_tokens;
    delete parameters.max_tokens;
    adaptations.push('The model refuses max_tokens, so the limit was sent as max_completion_tokens.');
  }
  if (refused.has('temperature') && 'temperature' in parameters) {
    adaptations.push(`The model refuses temperature ${parameters.temperature}, so it used its default.`);
    delete parameters.temperature;
  }
  return { parameters, adaptations };
}
