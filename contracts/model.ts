export const PROVIDER_NAMES = ['openai', 'openrouter', 'deepseek', 'togetherai', 'local'] as const;

/** `local` is any OpenAI-compatible server that is never sent a key. */
export type ProviderName = (typeof PROVIDER_NAMES)[number];

/** Everything about a model except its key. */
export interface ModelSettings {
  model_provider: ProviderName;
  model_name: string;
  /** Null means the provider's own address. */
  api_base: string | null;
  model_params: Record<string, unknown>;
}

export function modelLabel(model: Pick<ModelSettings, 'model_provider' | 'model_name'>): string {
  return `${model.model_provider}/${model.model_name}`;
}

/** The model's part of something larger, such as a role. */
export function settingsOfModel({
  model_provider,
  model_name,
  api_base,
  model_params,
}: ModelSettings): ModelSettings {
  return { model_provider, model_name, api_base, model_params };
}
