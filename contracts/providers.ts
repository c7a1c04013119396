import { modelLabel, type ModelSettings, type ProviderName } from './model';

export type Env = Record<string, string | undefined>;

/** The providers that have an address and a key of their own. */
export const PROVIDERS = {
  openai: { baseUrl: 'https://api.openai.com/v1', keyVariable: 'OPENAI_API_KEY' },
  openrouter: { baseUrl: 'https://openrouter.ai/api/v1', keyVariable: 'OPENROUTER_API_KEY' },
  deepseek: { baseUrl: 'https://api.deepseek.com', keyVariable: 'DEEPSEEK_API_KEY' },
  togetherai: { baseUrl: 'https://api.together.ai/v1', keyVariable: 'TOGETHERAI_API_KEY' },
} as const satisfies Record<Exclude<ProviderName, 'local'>, object>;

export type HostedProvider = keyof typeof PROVIDERS;

export const HOSTED_PROVIDERS = Object.keys(PROVIDERS) as HostedProvider[];

/** Null only for a `local` model without `api_base`. */
export function baseUrlOf(model: ModelSettings, openaiBaseUrl: string | undefined): string | null {
  if (model.api_base) return model.api_base;
  if (model.model_provider === 'local') return null;
  return (
    (model.model_provider === 'openai' && openaiBaseUrl?.trim()) || PROVIDERS[model.model_provider].baseUrl
  );
}

/** The provider whose own host this is, if any. */
function ownerOf(baseUrl: string | null): HostedProvider | undefined {
  if (baseUrl === null || !URL.canParse(baseUrl)) return undefined;
  const host = new URL(baseUrl).hostname.replace(/\.$/, '');
  // Together's earlier address is still in many role files.
  if (host === 'api.together.xyz') return 'togetherai';
  return HOSTED_PROVIDERS.find((name) => new URL(PROVIDERS[name].baseUrl).hostname === host);
}

/** The names of the providers that have a key in `env`. Unlike the keys, these may travel. */
export function providersWithKeys(env: Env): string[] {
  return HOSTED_PROVIDERS.filter((name) => env[PROVIDERS[name].keyVariable]?.trim());
}

/** Why this model cannot be called for lack of a key, or null. Only a provider's own host needs one. */
export function missingKey(
  model: ModelSettings,
  providersWithKeys: string[],
  openaiBaseUrl: string | undefined,
): string | null {
  const owner = ownerOf(baseUrlOf(model, openaiBaseUrl));
  if (!owner) return null;
  const { keyVariable } = PROVIDERS[owner];
  if (owner !== model.model_provider) {
    return (
      `${modelLabel(model)} points at ${owner}'s address, which is sent no other provider's key. ` +
      `Use model_provider ${owner}, with ${keyVariable}.`
    );
  }
  if (providersWithKeys.includes(owner)) return null;
  return `${modelLabel(model)} needs ${keyVariable}. Set it in the environment, in .env or in apis.key.`;
}
