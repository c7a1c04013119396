import { ConfigurationError } from '../../contracts/errors';
import { keyAccessOf, missingKey } from '../../contracts/key-access';
import { modelLabel, type ModelSettings, type ProviderName } from '../../contracts/model';
import { baseUrlOf, keyVariableOf, providerOf, type Env } from '../../contracts/providers';
import { providerVariables } from './keys';
import type { Protocol } from './protocol';
import { ProviderFault } from './provider-fault';

export interface Endpoint {
  provider: ProviderName;
  /** What a protocol's path is added to. */
  url: URL;
  /** The only credentials that a request carries, and the model's own headers. */
  headers: Record<string, string>;
}

/** Where a model's requests go, and with which key. */
export function resolveEndpoint(
  model: ModelSettings,
  ownEnv: Env,
  protocol: Protocol['name'] = 'chat',
): Endpoint {
  const env = providerVariables(ownEnv, model.api_key_env);
  const provider = model.model_provider;
  const missing = missingKey(model, keyAccessOf(env));
  // As a bad key, this pauses a study that a worker without the key has taken up.
  if (missing) throw new ProviderFault('bad_key', `was not called: ${missing}`);
  const baseUrl = baseUrlOf(model, env);
  if (baseUrl === null) {
    throw new ConfigurationError(`${modelLabel(model)} needs an api_base, such as http://localhost:8080/v1.`);
  }
  const url = URL.canParse(baseUrl) ? new URL(baseUrl) : null;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    const setting = model.api_base
      ? `The api_base of ${modelLabel(model)}`
      : providerOf(model)?.addressVariable;
    throw new ConfigurationError(`${setting} must be an http:// or https:// address with no password in it.`);
  }
  // Providers' consoles show the address with a protocol's path on it.
  url.pathname = url.pathname.replace(/(\/(chat\/completions|responses|messages))?(?<!\/)\/*$/, '');
  if (provider === 'azure') url.pathname = azurePath(url, model, protocol);

  const header = (name: string, variable: string | null, prefix = ''): Record<string, string> => {
    const value = variable && env[variable]?.trim();
    if (!value) return {};
    if (/^[\x20-\x7e]+$/.test(value)) return { [name]: prefix + value };
    throw new ProviderFault('bad_key', `was not called: ${variable} holds a line break or non-ASCII text`);
  };
  const variable = keyVariableOf(model);
  const keyHeader = provider === 'azure' ? 'api-key' : protocol === 'messages' ? 'x-api-key' : null;
  const isOpenAiAccount = provider === 'openai' && !model.api_key_env;
  const headers = {
    ...(isOpenAiAccount && {
      ...header('openai-organization', 'OPENAI_ORG_ID'),
      ...header('openai-project', 'OPENAI_PROJECT_ID'),
    }),
    ...model.headers,
    ...(keyHeader ? header(keyHeader, variable) : header('authorization', variable, 'Bearer ')),
  };
  return { provider, url, headers };
}

/** Azure takes `/openai/v1`, or a deployment's path with an `api-version`. Its console shows neither. */
function azurePath(
  { pathname, searchParams }: URL,
  { model_name }: ModelSettings,
  protocol: Protocol['name'],
): string {
  const [, root, rest = ''] = /^(.*?)(?:\/openai(\/.*)?)?$/.exec(pathname.replace(/\/$/, '')) ?? [];
  if (root?.endsWith('/v1') || rest === '/v1') return pathname;
  if (!rest && !searchParams.has('api-version')) return `${root}/openai/v1`;
  if (protocol === 'responses') return `${root}/openai`;
  return `${root}/openai${rest || `/deployments/${encodeURIComponent(model_name)}`}`;
}
