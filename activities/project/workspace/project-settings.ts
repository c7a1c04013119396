import { availableParallelism, homedir } from 'node:os';
import { join, resolve } from 'node:path';
import {
  countIn,
  DEFAULT_PROJECT_LIMITS,
  projectLimitsIn,
  variableOf,
  type ProjectLimits,
} from '../../../contracts/project/limits';
import type { Env } from '../../../contracts/providers';

export type ProjectSettings = ProjectLimits & { checks: number; cache: string };

/** The run's limits, and what only this worker decides. */
export function projectSettings(env: Env, limits = projectLimitsIn(env)): ProjectSettings {
  const caches = env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache');
  return {
    ...DEFAULT_PROJECT_LIMITS,
    ...limits,
    checks: countIn(env, 'checks') ?? availableParallelism(),
    cache: resolve(env[variableOf('cache')] || join(caches, 'prismflow/projects')),
  };
}
