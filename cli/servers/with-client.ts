import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismflowClient } from '../../client/prismflow-client';
import { note } from '../output/terminal';
import { serverWaitSeconds } from './configured-servers';
import { joinServers, type JoinedServers } from './join-servers';

const SHORTEST_DEADLINE_MS = 8000;
const LONGEST_DEADLINE_MS = 24 * 3600_000;
const SLOW_AFTER_MS = 5000;

/** Runs `work` with a client, and afterwards stops any servers that only this command was using. */
export async function withClient<T>(
  work: (client: PrismflowClient, servers: JoinedServers) => Promise<T>,
  { meanwhile }: { meanwhile?: () => Promise<unknown> } = {},
): Promise<T> {
  const waitMs = Math.min(
    Math.max(serverWaitSeconds(process.env) * 1000, SHORTEST_DEADLINE_MS),
    LONGEST_DEADLINE_MS,
  );
  // Loading modules holds this thread for as long as the servers take to start, so it waits until they are launched.
  const loading = sleep(30).then(() =>
    Promise.all([import('../../client/prismflow-client.js'), meanwhile?.()]),
  );
  const [servers, [{ PrismflowClient }]] = await Promise.all([joinServers(), loading]);
  const client = new PrismflowClient(servers, {
    // The SDK retries a refused connection until the deadline, so only a server that is known to be there gets long.
    deadlineMs: servers.isTemporalUp ? waitMs : SHORTEST_DEADLINE_MS,
    redisDeadlineMs: waitMs,
  });
  const stopWatching = watchRedis(client, waitMs);
  try {
    return await work(client, servers);
  } finally {
    stopWatching();
    await client.close();
    await servers.leave();
  }
}

/** Says once that the command stands still for a slow Redis. Returns the function that stops. */
function watchRedis({ store }: PrismflowClient, waitMs: number): () => void {
  let isWaiting = false;
  const timer = setInterval(() => {
    if (isWaiting) {
      note(
        `Redis is slow. Waiting up to ${waitMs / 1000} s for each answer (PRISMFLOW_SERVER_WAIT_SECONDS).`,
      );
      return clearInterval(timer);
    }
    isWaiting = true;
    const settle = (): void => void (isWaiting = false);
    store.redis.ping().then(settle, settle);
  }, SLOW_AFTER_MS);
  return () => clearInterval(timer);
}
