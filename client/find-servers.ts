import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dataFolder } from '../formats/folders';
import { configuredTemporal, temporalAt, type TemporalTarget } from '../formats/temporal-target';
import { UnavailableError } from './errors';

export interface Servers {
  temporal: TemporalTarget | null;
  redisUrl: string;
}

/** The servers that the environment names, else those of a running `prismflow up`. */
export async function findServers(env: NodeJS.ProcessEnv): Promise<Servers> {
  const local = await readFile(join(dataFolder(env), 'stack.json'), 'utf8').then(
    (json) => JSON.parse(json) as { temporal_address?: string; redis_url?: string },
    () => null,
  );
  const redisUrl = env.REDIS_URL || local?.redis_url;
  if (!redisUrl)
    throw new UnavailableError('No Redis server is known. Set REDIS_URL, or run `prismflow up`.');
  const localTemporal = local?.temporal_address ? temporalAt(local.temporal_address) : null;
  return { redisUrl, temporal: (await configuredTemporal(env)) ?? localTemporal };
}
