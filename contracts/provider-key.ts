import { modelLabel, type ModelSettings } from './model';
import { baseUrlOf, HOSTED_PROVIDERS, ownerOf, PROVIDERS, type Env } from './providers';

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
