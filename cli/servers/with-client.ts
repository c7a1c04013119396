import { setTimeout as sleep } from 'node:timers/promises';
import { PrismflowClient } from '../../client/prismflow-client';
import { joinServers, type JoinedServers, type StackOptions } from './join-servers';

// The local server is known to be there, and on a busy machine it can be slow to answer its first call.
const LOCAL_DEADLINE_MS = 60_000;
const REMOTE_DEADLINE_MS = 8000;

/** Runs `work` with a client, and afterwards stops any servers that only this command was using. */
export async function withClient<T>(
  work: (client: PrismflowClient, servers: JoinedServers) => Promise<T>,
  { meanwhile, ...options }: StackOptions & { meanwhile?: () => Promise<unknown> } = {},
): Promise<T> {
  // Loading modules holds this thread for as long as the servers take to start, so it waits until they are launched.
  const loading = sleep(30).then(() =>
    Promise.all([import('../../client/prismflow-client.js'), meanwhile?.()]),
  );
  const [servers, [{ PrismflowClient }]] = await Promise.all([joinServers(options), loading]);
  const client = new PrismflowClient(servers, {
    deadlineMs: servers.uiUrl ? LOCAL_DEADLINE_MS : REMOTE_DEADLINE_MS,
  });
  try {
    return await work(client, servers);
  } finally {
    await client.close();
    await servers.leave();
  }
}
