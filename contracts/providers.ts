import type { ModelSettings, ProviderName } from './model';

export type Env = Record<string, string | undefined>;

export type HostedProvider = Exclude<ProviderName, 'local'>;

interface Provider {
  /** Null if every customer has an address of their own. */
  baseUrl: string | null;
  keyVariable: string;
  /** The variable that replaces `baseUrl`. */
  addressVariable?: string;
}

export const PROVIDERS: Record<HostedProvider, Provider> = {
  openai: {
    baseUrl: 'https://api.openai.com/v1',
    keyVariable: 'OPENAI_API_KEY',
    addressVariable: 'OPENAI_BASE_URL',
  },
  anthropic: {
    baseUrl: 'https://api.anthropic.com/v1',
    keyVariable: 'ANTHROPIC_API_KEY',
    addressVariable: 'ANTHROPIC_BASE_URL',
  },
  google: {
    baseUrl: 'https://generativelanguage.googleapis.com/v1beta/openai',
    keyVariable: 'GEMINI_API_KEY',
  },
  azure: { baseUrl: null, keyVariable: 'AZURE_OPENAI_API_KEY', addressVariable: 'AZURE_OPENAI_ENDPOINT' },
  openrouter: { baseUrl: 'https://openrouter.ai/api/v1', keyVariable: 'OPENROUTER_API_KEY' },
  deepseek: { baseUrl: 'https://api.deepseek.com', keyVariable: 'DEEPSEEK_API_KEY' },
  togetherai: { baseUrl: 'https://api.together.ai/v1', keyVariable: 'TOGETHERAI_API_KEY' },
};

export const HOSTED_PROVIDERS = Object.keys(PROVIDERS) as HostedProvider[];

export function providerOf({ model_provider }: Pick<ModelSettings, 'model_provider'>): Provider | null {
  return model_provider === 'local' ? null : PROVIDERS[model_provider];
}

/** The variable whose value is sent as the model's key. Null if none is. */
export function keyVariableOf(model: ModelSettings): string | null {
  return model.api_key_env ?? providerOf(model)?.keyVariable ?? null;
}

/** Null if nothing gives the model an address. */
export function baseUrlOf(model: ModelSettings, env: Env): string | null {
  if (model.api_base) return model.api_base;
  const { baseUrl = null, addressVariable } = providerOf(model) ?? {};
  const set = addressVariable && env[addressVariable]?.trim();
  if (!set) return baseUrl;
  // Anthropic's own tools take this variable without the version.
  return model.model_provider === 'anthropic' ? set.replace(/(\/v1)?\/*$/, '/v1') : set;
}

/** The provider whose own host this is, if any. */
export function ownerOf(baseUrl: string | null): HostedProvider | undefined {
  if (baseUrl === null || !URL.canParse(baseUrl)) return undefined;
  const host = new URL(baseUrl).hostname.replace(/\.$/, '');
  // Together's earlier address is still in many role files.
  if (host === 'api.together.xyz') return 'togetherai';
  if (/\.(openai|cognitiveservices|services\.ai)\.azure\.com$/.test(host)) return 'azure';
  return HOSTED_PROVIDERS.find(
    (name) =>
      PROVIDERS[name].baseUrl?.startsWith(`https://${host}/`) ||
      PROVIDERS[name].baseUrl === `https://${host}`,
  );
}
