import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismflowClient } from '../../prismflow-client';
import { joinServers, type JoinedServers, type StackOptions } from './join-servers';

/** Runs `work` with a client, and afterwards stops any servers that only this command was using. */
export async function withClient<T>(
  work: (client: PrismflowClient, servers: JoinedServers) => Promise<T>,
  { meanwhile, ...options }: StackOptions & { meanwhile?: () => Promise<unknown> } = {},
): Promise<T> {
  // Loading modules holds this thread for as long as the servers take to start, so it waits until they are launched.
  const loading = sleep(30).then(() => Promise.all([import('../../prismflow-client.js'), meanwhile?.()]));
  const [servers, [{ PrismflowClient }]] = await Promise.all([joinServers(options), loading]);
  const client = new PrismflowClient(servers);
  try {
    return await work(client, servers);
  } finally {
    await client.close();
    await servers.leave();
  }
}
