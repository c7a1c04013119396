import { ConfigurationError } from '../../contracts/errors';
import type { Env } from '../../contracts/providers';

const DEFAULT_SECONDS = {
  PRISMFLOW_PROVIDER_PATIENCE_SECONDS: 1800,
  PRISMFLOW_REQUEST_TIMEOUT_SECONDS: 600,
};

export function secondsSetting(env: Env, name: keyof typeof DEFAULT_SECONDS): number {
  const text = env[name]?.trim();
  if (!text) return DEFAULT_SECONDS[name];
  if (/^\d{1,9}(\.\d+)?$/.test(text) && +text > 0) return +text;
  throw new ConfigurationError(`${name} must be a number of seconds above 0, not ${JSON.stringify(text)}.`);
}
