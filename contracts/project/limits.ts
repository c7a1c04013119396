import { ConfigurationError } from '../errors';
import type { Env } from '../providers';

/** They can change a score, so a run fixes them when it starts. */
export const DEFAULT_PROJECT_LIMITS = {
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
};

export type ProjectLimits = typeof DEFAULT_PROJECT_LIMITS;

export const PROJECT_LIMIT_NAMES = Object.keys(DEFAULT_PROJECT_LIMITS) as (keyof ProjectLimits)[];

export const variableOf = (setting: string): string => `PRISMFLOW_PROJECT_${setting.toUpperCase()}`;

export function countIn(env: Env, setting: string): number | undefined {
  const text = env[variableOf(setting)]?.trim();
  if (!text || /^[1-9]\d{0,8}$/.test(text)) return text ? Number(text) : undefined;
  throw new ConfigurationError(
    `${variableOf(setting)} must be a whole number above 0, not ${JSON.stringify(text)}.`,
  );
}

export function projectLimitsIn(env: Env): Partial<ProjectLimits> {
  return Object.fromEntries(
    PROJECT_LIMIT_NAMES.map((name) => [name, countIn(env, name)]).filter(([, value]) => value),
  );
}
