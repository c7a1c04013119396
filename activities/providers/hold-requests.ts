import type { Dispatcher } from 'undici';

/**
 * Awaits `beforeSend` at the last moment before a request leaves. undici writes the headers along with the
 * body's first chunk, so until then the provider has seen nothing.
 */
export function holdRequests(agent: Dispatcher, beforeSend: () => Promise<void>): Dispatcher {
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
