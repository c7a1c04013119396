import { setMaxListeners } from 'node:events';
import { isIPv6, type AddressInfo } from 'node:net';
import type { Servers } from '../client/find-servers';
import { PrismflowClient } from '../client/prismflow-client';
import { ConfigurationError, messageOf } from '../contracts/errors';
import type { ApiSettings } from './access';
import type { Api, RouteContext } from './api';
import { createApi } from './create-api';

const CLOSE_GRACE_MS = 1000;

export interface RunningApi {
  url: string;
  /** Answers 503 to those who wait, and leaves their runs going. */
  close(): Promise<void>;
}

export interface StartApiOptions {
  /** Closes the API when it aborts. */
  signal: AbortSignal;
  note: (message: string) => void;
  /** If the port is taken, listens on a free one. */
  orAnyPort?: boolean;
  isReady?: RouteContext['isReady'];
}

/** Listens at once, whether or not the servers answer. */
export async function startApi(
  servers: Servers & { uiUrl?: string },
  settings: ApiSettings,
  options: StartApiOptions,
): Promise<RunningApi> {
  const client = new PrismflowClient(servers);
  const uiUrl = process.env.PRISMFLOW_TEMPORAL_UI_URL?.replace(/\/+$/, '') || servers.uiUrl;
  const workflowsUrl =
    uiUrl && `${uiUrl}/namespaces/${encodeURIComponent(servers.temporal?.namespace ?? 'default')}/workflows`;
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const api = await createApi(
    { client, stopping: stop.signal, isReady: options.isReady, workflowsUrl },
    settings,
    options.note,
  );

  async function shutDown(): Promise<void> {
    stop.abort();
    const timer = setTimeout(() => api.server.closeAllConnections(), CLOSE_GRACE_MS);
    await api.close();
    clearTimeout(timer);
    await client.close();
  }
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => (closed ??= shutDown());

  try {
    await listen(api, settings, options);
  } catch (error) {
    await close();
    throw error;
  }
  // Whoever awaits `close` hears of a failure.
  options.signal.addEventListener('abort', () => void close().catch(() => {}));
  const { address, port } = api.server.address() as AddressInfo;
  return { url: `http://${isIPv6(address) ? `[${address}]` : address}:${port}`, close };
}

async function listen(api: Api, { host, port }: ApiSettings, options: StartApiOptions): Promise<void> {
  await api.ready();
  try {
    await api.listen({ host, port, backlog: 4096 });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') {
      throw new ConfigurationError(
        `The API cannot listen on --host ${host} --port ${port}: ${messageOf(error)}`,
      );
    }
    if (!options.orAnyPort) {
      throw new ConfigurationError(`Port ${port} (--port) is taken on ${host}. Free it, or choose another.`);
    }
    options.note(`Port ${port} is taken, so the API uses a free one.`);
    await api.listen({ host, port: 0, backlog: 4096 });
  }
}
