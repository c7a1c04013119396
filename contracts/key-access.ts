import { digestOf } from './digest';
import { DEFAULT_MODEL, modelLabel, settingsOfModel, type ModelSettings } from './model';
import {
  baseUrlOf,
  HOSTED_PROVIDERS,
  keyVariableOf,
  ownerOf,
  providerOf,
  PROVIDERS,
  type Env,
} from './providers';

/** Lists the addresses that a request straight to Temporal may have a provider's key sent to. */
const ALLOWED_ADDRESSES = 'PRISMFLOW_ALLOWED_API_BASES';

/** Enough to tell two keys apart, and too little to find one by. */
const MARK_CHARACTERS = 4;

/** What a process can call, with nothing secret in it, so that a worker can report it. */
export interface KeyAccess {
  /** The variables that are set. A key's or an address's has a short mark of its value, and any other is blank. */
  variables: Record<string, string>;
  /** By variable, the scheme and host of a provider's address. The rest of it may hold a secret. */
  origins: Record<string, string>;
  /** Digests of the addresses that the environment chooses, each with the provider that it is for or `*`. */
  allowed: string[];
}

export function keyAccessOf(env: Env): KeyAccess {
  const access: KeyAccess = { variables: {}, origins: {}, allowed: [] };
  for (const [name, value] of Object.entries(env)) {
    if (!value?.trim()) continue;
    const isMarked = /KEY|TOKEN|_BASE_URL$|_ENDPOINT$/.test(name);
    access.variables[name] = isMarked ? digestOf(trimAddress(value)).slice(0, MARK_CHARACTERS) : '';
  }
  for (const model_provider of HOSTED_PROVIDERS) {
    const { addressVariable = '' } = PROVIDERS[model_provider];
    const address = baseUrlOf(settingsOfModel({ model_provider, model_name: '' }), env) ?? '';
    if (!access.variables[addressVariable]) continue;
    access.origins[addressVariable] = URL.canParse(address)
      ? new URL(address).origin
      : 'an address that is no URL';
    access.allowed.push(addressDigest(model_provider, address));
  }
  for (const address of env[ALLOWED_ADDRESSES]?.match(/[^\s,]+/g) ?? [])
    access.allowed.push(addressDigest('*', address));
  return access;
}

const trimAddress = (address: string): string => address.trim().replace(/\/+$/, '');
const addressDigest = (provider: string, address: string): string =>
  digestOf(`${provider} ${trimAddress(address)}`);
const hasVariable = ({ variables }: KeyAccess, name: string | null): boolean =>
  name !== null && Object.hasOwn(variables, name);

/** Why this model cannot be called for lack of a key or an address, or null. */
export function missingKey(model: ModelSettings, access: KeyAccess): string | null {
  const [label, variable] = [modelLabel(model), keyVariableOf(model)];
  const needs = (name: string | null): string =>
    `${label} needs ${name}. Set it in the environment, in .env or in apis.key.`;
  const address = baseUrlOf(model, access.origins);
  const addressVariable = providerOf(model)?.addressVariable;
  if (address === null && addressVariable) return needs(`an api_base or ${addressVariable}`);
  if (model.api_key_env) return hasVariable(access, variable) ? null : needs(variable);
  const owner = ownerOf(address);
  // Any other server may need no key. Azure has long been reached as `openai`, with its key in OpenAI's variable.
  if (!owner || (owner === 'azure' && model.model_provider !== owner)) return null;
  if (owner !== model.model_provider) {
    return (
      `${label} points at ${owner}'s address, which is sent no other provider's key. ` +
      `Use model_provider ${owner}, with ${PROVIDERS[owner].keyVariable}.`
    );
  }
  if (hasVariable(access, variable)) return null;
  return `${needs(variable)}${label === DEFAULT_MODEL ? ' For another model, give --model.' : ''}`;
}

/**
 * Names the way of a model's key to its address, if that needs the consent of the worker's owner. Null if no key
 * is sent, or a provider's key goes where it would go anyway.
 */
export function keyRouteOf(model: ModelSettings): string | null {
  const { api_base, api_key_env, model_provider } = model;
  const variable = keyVariableOf(model);
  // Anybody can have an address at Azure.
  const isOwnHost =
    api_base?.startsWith('https://') && ownerOf(api_base) === model_provider && model_provider !== 'azure';
  if (variable === null || (!api_key_env && (!api_base || isOwnHost))) return null;
  return `${variable} ${api_base ? trimAddress(api_base) : model_provider}`;
}

/** Why a worker with this access must not call a model whose route its owner has not named, or null if it may. */
export function routeRefusal(model: ModelSettings, access: KeyAccess): string | null {
  const { api_base, api_key_env, model_provider } = model;
  if (api_key_env) {
    return `api_key_env cannot come with a request straight to Temporal. Name ${api_key_env} in a role file, or start the work with the prismflow command.`;
  }
  const variable = keyVariableOf(model);
  if (!api_base || !hasVariable(access, variable)) return null;
  if ([model_provider, '*'].some((provider) => access.allowed.includes(addressDigest(provider, api_base))))
    return null;
  return (
    `${variable} goes only to an address that the worker's owner chose, and this api_base came straight to Temporal. ` +
    `To allow it, start the worker with ${ALLOWED_ADDRESSES}=${api_base}`
  );
}
