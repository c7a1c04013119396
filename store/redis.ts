import { Redis } from 'ioredis';
import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import { messageOf } from '../contracts/errors';

/**
 * A connection that reconnects for ever, while a command sent during an outage fails within a second or
 * two. Waiting is left to the caller, which is Temporal for an activity. A caller that cannot try again gives
 * `patienceMs`, the time that a slow server may take.
 */
export function connectRedis(url: string, patienceMs?: number): Redis {
  const redis = new Redis(url, {
    ...tlsOptions(url),
    connectTimeout: patienceMs ?? 2000,
    commandTimeout: patienceMs ?? 10_000,
    maxRetriesPerRequest: 2,
    retryStrategy: (attempt) => Math.min(attempt * 100, 400),
    // After a failover the old primary may keep its connections, while its name leads to the new one.
    reconnectOnError: ({ message }) => /\bREADONLY\b/.test(message),
    enableAutoPipelining: true,
    disconnectTimeout: 100,
  });
  // Each failed command reports the outage itself; with no listener, ioredis prints every reconnect.
  redis.on('error', () => {});
  return redis;
}

/** ioredis sends no server name by itself, and hosted services choose the server by it. */
function tlsOptions(url: string): { tls?: { servername: string } } {
  if (!url.startsWith('rediss://') || !URL.canParse(url)) return {};
  const { hostname } = new URL(url);
  return isIP(hostname) || hostname.startsWith('[') ? {} : { tls: { servername: hostname } };
}

const digests = new Map<string, string>();

/** Runs a Lua script by its digest, and sends its text only to a server that does not have it yet. */
export async function runScript<T>(redis: Redis, lua: string, keys: string[], args: string[]): Promise<T> {
  const digest = digests.get(lua) ?? createHash('sha1').update(lua).digest('hex');
  digests.set(lua, digest);
  try {
    return (await redis.evalsha(digest, keys.length, ...keys, ...args)) as T;
  } catch (error) {
    if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
    return (await redis.eval(lua, keys.length, ...keys, ...args)) as T;
  }
}

/**
 * The server's eviction policy, if it may drop keys that never expire, as replies and results do. It is read
 * from INFO, since hosted servers forbid CONFIG.
 */
export async function lossyEvictionPolicy(redis: Redis): Promise<string | null> {
  const info = await redis.info('memory');
  if (/^maxmemory:0\s*$/m.test(info)) return null;
  return /^maxmemory_policy:(allkeys-\S+)/m.exec(info)?.[1] ?? null;
}

export const CLUSTER_REFUSAL =
  'Redis is in cluster mode, which prismflow cannot use, since its scripts span keys. Use a single server, with or without replicas.';

/** False also where INFO is forbidden. */
export async function isCluster(redis: Redis): Promise<boolean> {
  return /^cluster_enabled:1/m.test(await redis.info('cluster').catch(() => ''));
}

export async function keepsNoLog(redis: Redis): Promise<boolean> {
  return /^aof_enabled:0/m.test(await redis.info('persistence').catch(() => ''));
}
