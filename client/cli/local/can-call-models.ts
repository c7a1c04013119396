import { missingKey, providersWithKeys } from '../../../contracts/provider-key';
import { resolveRun } from '../../../activities/runs/resolve-run';
import type { RunRequest } from '../../../contracts/request';

/** Whether this process has a key, or needs none, for each role of the run. Throws on a bad config. */
export async function canCallModels(environment: string, request: RunRequest): Promise<boolean> {
  const { env } = process;
  const { roles } = await resolveRun(environment, request, env);
  const keys = providersWithKeys(env);
  return [...roles.values()].every((role) => missingKey(role, keys, env.OPENAI_BASE_URL) === null);
}
