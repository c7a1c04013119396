import { availableParallelism, homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import type { Env } from '../../../contracts/providers';

const DEFAULTS = {
  build_seconds: 600,
  test_seconds: 240,
  serve_seconds: 120,
  page_seconds: 30,
  install_seconds: 1800,
  cpu_seconds: 1800,
  memory_mib: 6144,
  processes: 2048,
  disk_mib: 2048,
  output_kib: 32,
  checks: availableParallelism(),
};

export type ProjectSettings = typeof DEFAULTS & { cache: string };

export const variableOf = (setting: keyof ProjectSettings): string =>
  `PRISMFLOW_PROJECT_${setting.toUpperCase()}`;

export function projectSettings(env: Env): ProjectSettings {
  const caches = env.XDG_CACHE_HOME || join(env.HOME || homedir(), '.cache');
  const settings = {
    ...DEFAULTS,
    cache: resolve(env[variableOf('cache')] || join(caches, 'prismflow/projects')),
  };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const text = env[variableOf(name)]?.trim();
    if (!text) continue;
    if (!/^[1-9]\d{0,8}$/.test(text)) {
      throw new ConfigurationError(
        `${variableOf(name)} must be a whole number above 0, not ${JSON.stringify(text)}.`,
      );
    }
    settings[name] = Number(text);
  }
  return settings;
}
