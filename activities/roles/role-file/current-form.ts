import { z } from 'zod';
import { DEFAULT_MODEL, settingsOfModel } from '../../../contracts/model';
import {
  LOCAL_NEEDS_ADDRESS,
  modelName,
  modelParams,
  modelProvider,
  routeFields,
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
    model_name: modelName.optional(),
    model_provider: modelProvider.optional(),
    ...routeFields,
    model_params: modelParams,
    system_prompt: z.string(),
    interaction_templates: z.record(z.string(), template),
  })
  .transform(
    (
      { interaction_templates, role, system_prompt, model_provider, model_name, model_params, ...route },
      context,
    ): Role => {
      const refuse = (key: string, message: string): void =>
        context.addIssue({ code: 'custom', path: [key], message });
      const templates = Object.entries(interaction_templates).map(([name, fields]) => ({ name, ...fields }));
      checkTemplates(templates, context, (index) => templates[index]!.name);
      if (model_provider && model_name) {
        if (model_provider === 'local' && route.api_base === null) refuse('api_base', LOCAL_NEEDS_ADDRESS);
        return {
          role,
          ...settingsOfModel({ model_provider, model_name, model_params, ...route }),
          system_prompt,
          templates,
        };
      }
      // Half a model is a mistake. None at all leaves the choice to the run.
      if (model_provider || model_name || Object.values(route).some(Boolean)) {
        for (const [key, value] of Object.entries({ model_name, model_provider }))
          if (!value) refuse(key, 'is required');
      }
      return {
        role,
        ...settingsOfModel(DEFAULT_MODEL),
        model_params,
        system_prompt,
        templates,
        has_no_model: true,
      };
    },
  );
