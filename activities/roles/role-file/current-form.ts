import { z } from 'zod';
import {
  apiBase,
  LOCAL_NEEDS_ADDRESS,
  modelName,
  modelParams,
  modelProvider,
} from '../../../contracts/model-schema';
import type { Role } from '../../../contracts/role';
import { parseFieldType } from '../fields/field-type';
import { checkTemplates, fieldName } from './check-templates';

const field = z.strictObject({
  name: fieldName,
  type: z
    .string()
    .trim()
    .refine(
      parseFieldType,
      'must be str, int, float, bool, Any, list[...], dict[...], Optional[...] or Literal[...]',
    )
    .nullish()
    .transform((type) => type ?? 'str'),
  description: z
    .string()
    .nullish()
    .transform((description) => description ?? ''),
});

const template = z.strictObject({ inputs: z.array(field), outputs: z.array(field).min(1) });

export const currentForm = z
  .strictObject({
    role: z.string(),
    model_name: modelName,
    model_provider: modelProvider,
    api_base: apiBase,
    model_params: modelParams,
    system_prompt: z.string(),
    interaction_templates: z.record(z.string(), template),
  })
  .transform(({ interaction_templates, ...settings }, context): Role => {
    const templates = Object.entries(interaction_templates).map(([name, fields]) => ({ name, ...fields }));
    if (settings.model_provider === 'local' && settings.api_base === null) {
      context.addIssue({ code: 'custom', path: ['api_base'], message: LOCAL_NEEDS_ADDRESS });
    }
    checkTemplates(templates, context, (index) => templates[index]!.name);
    return { ...settings, templates };
  });
