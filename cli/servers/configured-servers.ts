import { setTimeout as sleep } from 'node:timers/promises';
import { answerSoon, UnavailableError } from '../../client/errors';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { configuredTemporal, withoutProxyIfLocal, type TemporalTarget } from '../../formats/temporal-target';

export interface ConfiguredServers {
  temporal: TemporalTarget | null;
  redisUrl: string | null;
}

/** The servers that the environment names. */
export async function configuredServers(env: NodeJS.ProcessEnv): Promise<ConfiguredServers> {
  const redisUrl = env.REDIS_URL || null;
  if (redisUrl && !isRedisUrl(redisUrl)) {
    throw new ConfigurationError(
      'REDIS_URL: must be a redis:// or rediss:// URL, with any of / ? # % in its password percent-encoded',
    );
  }
  return { temporal: await configuredTemporal(env), redisUrl };
}

function isRedisUrl(text: string): boolean {
  try {
    const { username, password, pathname, search, hash } = new URL(text);
    decodeURIComponent(username + password);
    // A late @ means that part of the password was taken for the host, which messages show.
    return /^rediss?:\/\//.test(text) && /^\/?\d*\/?$/.test(pathname) && !(search + hash).includes('@');
  } catch {
    return false;
  }
}

const DEADLINE_MS = 8000;
const GRPC = { notFound: 5, permissionDenied: 7, unauthenticated: 16 };
const BAD_CERTIFICATE = /certificate|altnames/i;

/** Says which servers do not answer. Throws if one refuses our settings, which no waiting would mend. */
export function probeServers({
  temporal,
  redisUrl,
}: ConfiguredServers): Promise<[temporal: string | null, redis: string | null]> {
  return Promise.all([temporal && probeTemporal(temporal), redisUrl && probeRedis(redisUrl)]);
}

async function probeTemporal(target: TemporalTarget): Promise<string | null> {
  const { connection: options, namespace } = target;
  const { Connection } = await import('@temporalio/client');
  const at = `Temporal at ${options.address}`;
  // With no interceptors there are no retries.
  const connection = Connection.lazy({
    ...options,
    interceptors: [],
    channelArgs: withoutProxyIfLocal(target),
  });
  try {
    await connection.withDeadline(Date.now() + DEADLINE_MS, () =>
      connection.workflowService.describeNamespace({ namespace }),
    );
    return null;
  } catch (error) {
    // A server's own words may repeat the key, so they are not shown.
    const { code } = error as { code?: number };
    if (code === GRPC.notFound) {
      throw new ConfigurationError(`TEMPORAL_NAMESPACE: ${at} has no namespace "${namespace}".`);
    }
    if (code === GRPC.unauthenticated || code === GRPC.permissionDenied) {
      const what = options.apiKey ? 'refuses this key' : 'refuses a caller with no key';
      throw new ConfigurationError(`TEMPORAL_API_KEY: ${at} ${what} for the namespace "${namespace}".`);
    }
    if (options.tls && BAD_CERTIFICATE.test(messageOf(error))) {
      throw new ConfigurationError(
        `${at}: a TLS certificate was not accepted. Check TEMPORAL_TLS_SERVER_CA_CERT_PATH, ` +
          'TEMPORAL_TLS_SERVER_NAME and TEMPORAL_TLS_CLIENT_CERT_PATH.',
      );
    }
    return `Temporal does not answer at ${options.address} (TLS is ${options.tls ? 'on' : 'off'}).`;
  } finally {
    await connection.close();
  }
}

async function probeRedis(url: string): Promise<string | null> {
  const { host, protocol } = new URL(url);
  const { CLUSTER_REFUSAL, connectRedis, isCluster } = await import('../../store/redis.js');
  const redis = connectRedis(url);
  // A command only learns that it ran out of tries; the connection's first error has the cause.
  const failed = new Promise<never>((_, reject) => redis.once('error', reject));
  try {
    await answerSoon('Redis', Promise.race([redis.ping(), failed]), DEADLINE_MS);
    if (await isCluster(redis)) throw new ConfigurationError(`REDIS_URL: at ${host}, ${CLUSTER_REFUSAL}`);
    return null;
  } catch (error) {
    if (error instanceof ConfigurationError) throw error;
    const message = messageOf(error);
    if (/^(WRONGPASS|NOAUTH)\b/.test(message)) {
      const what = message.startsWith('NOAUTH') ? 'needs a password' : 'refuses this user name or password';
      throw new ConfigurationError(`REDIS_URL: Redis at ${host} ${what}.`);
    }
    if (BAD_CERTIFICATE.test(message)) {
      throw new ConfigurationError(
        `REDIS_URL: Redis at ${host}: ${message}. For a private CA, set NODE_EXTRA_CA_CERTS to its file.`,
      );
    }
    return `Redis does not answer at ${host} (TLS is ${protocol === 'rediss:' ? 'on' : 'off'}).`;
  } finally {
    redis.disconnect();
  }
}

const DEFAULT_WAIT_SECONDS = 60;
const INTERVAL_MS = 500;

export function serverWaitSeconds(env: NodeJS.ProcessEnv): number {
  const seconds = Number(env.PRISMFLOW_SERVER_WAIT_SECONDS || DEFAULT_WAIT_SECONDS);
  if (!(seconds >= 0)) throw new ConfigurationError('PRISMFLOW_SERVER_WAIT_SECONDS: must be 0 or more');
  return seconds;
}

/** Lets a worker start before the servers that the environment names, as happens after a reboot. */
export async function waitForServers(env: NodeJS.ProcessEnv): Promise<void> {
  const seconds = serverWaitSeconds(env);
  const servers = await configuredServers(env);
  const endMs = Date.now() + seconds * 1000;
  for (let told = ''; ; await sleep(INTERVAL_MS)) {
    const outage = (await probeServers(servers)).filter(Boolean).join(' ');
    if (!outage) return;
    if (Date.now() >= endMs) {
      throw new UnavailableError(`${outage} Gave up after ${seconds} s (PRISMFLOW_SERVER_WAIT_SECONDS).`);
    }
    if (outage === told) continue;
    told = outage;
    // A worker's log is JSON lines, and its logger does not exist yet.
    const message = `${outage} Waiting up to ${seconds} s.`;
    process.stderr.write(`${JSON.stringify({ time: new Date().toISOString(), level: 'warn', message })}\n`);
  }
}
