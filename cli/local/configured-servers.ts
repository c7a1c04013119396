import { ConfigurationError } from '../../contracts/errors';
import { configuredTemporal, type TemporalTarget } from '../../formats/temporal-target';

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
