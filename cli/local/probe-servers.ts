import { answerSoon } from '../../client/answer-soon';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import type { TemporalTarget } from '../../formats/temporal-target';
import { connectRedis } from '../../store/connect-redis';
import type { ConfiguredServers } from './configured-servers';

const DEADLINE_MS = 8000;
const GRPC = { notFound: 5, permissionDenied: 7, unauthenticated: 16 };
const BAD_CERTIFICATE = /certificate|altnames/i;

/** Says which servers do not answer. Throws if one refuses our settings, which no waiting would mend. */
export async function probeServers({ temporal, redisUrl }: ConfiguredServers): Promise<string[]> {
  const outages = await Promise.all([temporal && probeTemporal(temporal), redisUrl && probeRedis(redisUrl)]);
  return outages.filter((outage): outage is string => Boolean(outage));
}

async function probeTemporal({ connection: options, namespace }: TemporalTarget): Promise<string | null> {
  const { Connection } = await import('@temporalio/client');
  const at = `Temporal at ${options.address}`;
  // With no interceptors there are no retries.
  const connection = Connection.lazy({ ...options, interceptors: [] });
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
  const redis = connectRedis(url);
  // A command only learns that it ran out of tries; the connection's first error has the cause.
  const failed = new Promise<never>((_, reject) => redis.once('error', reject));
  try {
    await answerSoon('Redis', Promise.race([redis.ping(), failed]), DEADLINE_MS);
    return null;
  } catch (error) {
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
