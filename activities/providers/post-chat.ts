import { APIError, OpenAI, type ClientOptions } from 'openai';
import { Agent, fetch, Response, type Dispatcher, type RequestInit } from 'undici';
import { messageOf } from '../../contracts/errors';
import { formatBytes, LIMITS } from '../../contracts/limits';
import { ProviderFault, type HeaderReader } from './provider-fault';
import type { Endpoint } from './resolve-endpoint';

export type ChatResponse = { status: number; headers: HeaderReader } & ({ text: string } | { body: unknown });

// Node's own fetch gives up after five silent minutes, which a reasoning model can need.
const agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

/** Reads the whole body here, so that the size limit holds for error responses too, and after unzipping. */
async function fetchWhole(url: string, init: RequestInit, dispatcher: Dispatcher): Promise<Response> {
  // A redirect would take the prompt to an address that the user never named.
  const response = await fetch(url, { ...init, dispatcher, redirect: 'manual' });
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > LIMITS.replyBytes) {
      throw new ProviderFault(
        'bad_reply',
        `sent more than the ${formatBytes(LIMITS.replyBytes)} that a reply may have`,
      );
    }
    chunks.push(chunk);
  }
  return new Response(bytes > 0 ? Buffer.concat(chunks) : null, {
    status: response.status,
    headers: response.headers,
  });
}

class Client extends OpenAI {
  constructor({ baseUrl, apiKey, organization, project }: Endpoint, dispatcher: Dispatcher) {
    super({
      baseURL: baseUrl,
      apiKey: apiKey ?? 'unused',
      adminAPIKey: null,
      organization,
      project,
      maxRetries: 0,
      timeout: 2 ** 31 - 1,
      logLevel: 'off',
      fetch: ((url: string, init: RequestInit) =>
        fetchWhole(url, init, dispatcher)) as unknown as ClientOptions['fetch'],
    });
    // Set last, to replace OPENAI_CUSTOM_HEADERS, which the package would send to every provider.
    this._options.defaultHeaders = apiKey === null ? { Authorization: null } : undefined;
  }

  /** The package keeps only a body's `error` field, which many servers do not have. */
  protected override makeStatusError(
    status: number,
    body: object,
    text: string | undefined,
    headers: Headers,
  ) {
    return new APIError(status, body ?? { message: text ?? '' }, text, headers);
  }
}

/** Sends one request. Any HTTP response is returned; a failure to get one is a `ProviderFault`. */
export async function postChat(
  endpoint: Endpoint,
  body: object,
  signal: AbortSignal,
  beforeSend: () => Promise<void>,
): Promise<ChatResponse> {
  try {
    const response = await new Client(endpoint, holdRequests(agent, beforeSend)).chat.completions
      .create(body as OpenAI.ChatCompletionCreateParamsNonStreaming, { signal })
      .asResponse();
    return { status: response.status, headers: response.headers, text: await response.text() };
  } catch (error) {
    if (error instanceof APIError && error.status) {
      return { status: error.status, headers: error.headers, body: error.error };
    }
    let cause = error as { cause?: unknown; code?: string };
    while (cause.cause) cause = cause.cause;
    if (cause instanceof ProviderFault) throw cause;
    const reason = messageOf(cause) || cause.code;
    const kind = reason === 'bad port' ? 'configuration' : 'busy';
    throw new ProviderFault(kind, `gave no answer at ${new URL(endpoint.baseUrl).host}: ${reason}`);
  }
}

/**
 * Awaits `beforeSend` at the last moment before a request leaves. undici writes the headers along with the
 * body's first chunk, so until then the provider has seen nothing.
 */
function holdRequests(agent: Dispatcher, beforeSend: () => Promise<void>): Dispatcher {
  async function* held(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let isFirst = true;
    for await (const chunk of body) {
      if (isFirst) await beforeSend();
      isFirst = false;
      yield chunk;
    }
  }
  // `fetch` gives a body as an async iterable, which undici takes and its types leave out.
  const dispatch: Dispatcher['dispatch'] = (options, handler) =>
    agent.dispatch({ ...options, body: held(options.body as never) as never }, handler);
  return { dispatch } as Dispatcher;
}
