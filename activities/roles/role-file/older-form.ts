import { z } from 'zod';
import { settingsOfModel } from '../../../contracts/model';
import {
  LOCAL_NEEDS_ADDRESS,
  modelName,
  modelParams,
  modelProvider,
  routeFields,
} from '../../../contracts/model-schema';
import type { Role, RoleTemplate } from '../../../contracts/role';
import { checkTemplates, fieldName } from './check-templates';

const template = z
  .strictObject({
    name: z.string(),
    required_keys: z.array(fieldName),
    template: z.string(),
    output_format: z
      .strictObject({ response_begin: z.string().nullable(), response_end: z.string().nullable() })
      .nullish(),
  })
  .transform(({ name, required_keys, template: text, output_format }): RoleTemplate => {
    const [begin, end] = [output_format?.response_begin?.trim(), output_format?.response_end?.trim()];
    return {
      name,
      inputs: required_keys.map((key) => ({ name: key, type: 'Any', description: '' })),
      outputs: [{ name: 'response', type: 'str', description: '' }],
      text,
      ...(begin && end && { markers: { begin, end } }),
    };
  });

export const olderForm = z
  .strictObject({
    agent_name: z.string(),
    configs: z.strictObject({
      model_name: modelName,
      provider: modelProvider,
      ...routeFields,
      params: modelParams,
      local: z.union([z.boolean(), z.stringbool()]).nullish(),
    }),
    system_prompt: z.string(),
    interaction_templates: z.array(template),
  })
  .transform(({ agent_name, configs, system_prompt, interaction_templates: templates }, context): Role => {
    const model_provider = configs.local ? 'local' : configs.provider;
    const model = settingsOfModel({ ...configs, model_provider, model_params: configs.params });
    if (model_provider === 'local' && model.api_base === null) {
      context.addIssue({ code: 'custom', path: ['configs', 'api_base'], message: LOCAL_NEEDS_ADDRESS });
    }
    checkTemplates(templates, context, (index) => index);
    return { role: agent_name, ...model, system_prompt, templates };
  });
