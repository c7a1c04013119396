import { z } from 'zod';
import { apiBase, LOCAL_NEEDS_ADDRESS, modelName, modelParams, modelProvider } from './model-fields-schema';
import { HOSTED_PROVIDERS } from './providers';
import type { ModelChoice } from './request';

const SHORT_FORM = new RegExp(`^(${HOSTED_PROVIDERS.join('|')})/\\S+$`);

/** `provider/name` or the settings in full. The name may hold further slashes, as OpenRouter's do. */
export const modelChoiceSchema = z.union([
  z
    .string()
    .regex(SHORT_FORM, `must be PROVIDER/NAME, where PROVIDER is one of ${HOSTED_PROVIDERS.join(', ')}`),
  z
    .strictObject({
      name: z.string().min(1).max(200).optional(),
      model_provider: modelProvider,
      model_name: modelName,
      api_base: apiBase,
      model_params: modelParams,
    })
    .refine((model) => model.model_provider !== 'local' || model.api_base, {
      path: ['api_base'],
      message: LOCAL_NEEDS_ADDRESS,
    }),
]);

export function expandModelChoice(choice: string | ModelChoice): ModelChoice {
  if (typeof choice !== 'string') return choice;
  const [provider, ...name] = choice.split('/');
  return { model_provider: provider as ModelChoice['model_provider'], model_name: name.join('/') };
}
