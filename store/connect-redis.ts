import { isIP } from 'node:net';
import { Redis } from 'ioredis';

/**
 * A connection that reconnects for ever, while a command sent during an outage fails within a second or
 * two. Waiting is left to the caller, which is Temporal for an activity.
 */
export function connectRedis(url: string): Redis {
  const redis = new Redis(url, {
    ...tlsOptions(url),
    connectTimeout: 2000,
    commandTimeout: 10_000,
    maxRetriesPerRequest: 2,
    retryStrategy: (attempt) => Math.min(attempt * 100, 400),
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
