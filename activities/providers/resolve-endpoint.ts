import { ConfigurationError } from '../../contracts/errors';
import { modelLabel, type ModelSettings } from '../../contracts/model';
import { baseUrlOf, missingKey, PROVIDERS, providersWithKeys, type Env } from '../../contracts/providers';
import { ProviderFault } from './provider-fault';

export interface Endpoint {
  baseUrl: string;
  apiKey: string | null;
  organization: string | null;
  project: string | null;
}

/** Where a model's requests go, and the only credentials that they carry. */
export function resolveEndpoint(model: ModelSettings, env: Env): Endpoint {
  const baseUrl = baseUrlOf(model, env.OPENAI_BASE_URL);
  if (baseUrl === null) {
    throw new ConfigurationError(`${modelLabel(model)} needs an api_base, such as http://localhost:8080/v1.`);
  }
  const url = URL.canParse(baseUrl) ? new URL(baseUrl) : null;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    const setting = model.api_base ? `The api_base of ${modelLabel(model)}` : 'OPENAI_BASE_URL';
    throw new ConfigurationError(`${setting} must be an http:// or https:// address with no password in it.`);
  }
  const missing = missingKey(model, providersWithKeys(env), env.OPENAI_BASE_URL);
  // As a bad key, this pauses a study that a worker without the key has taken up.
  if (missing) throw new ProviderFault('bad_key', `was not called: ${missing}`);

  const header = (variable: string): string | null => {
    const value = env[variable]?.trim() || null;
    if (value === null || /^[\x20-\x7e]+$/.test(value)) return value;
    throw new ProviderFault('bad_key', `was not called: ${variable} holds a line break or non-ASCII text`);
  };
  const provider = model.model_provider;
  return {
    baseUrl,
    apiKey: provider === 'local' ? null : header(PROVIDERS[provider].keyVariable),
    organization: provider === 'openai' ? header('OPENAI_ORG_ID') : null,
    project: provider === 'openai' ? header('OPENAI_PROJECT_ID') : null,
  };
}
