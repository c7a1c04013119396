import { z } from 'zod';
import { isRecord } from '../../contracts/json';
import { DEFAULT_MODEL, settingsOfModel } from '../../contracts/model';
import {
  LOCAL_NEEDS_ADDRESS,
  modelName,
  modelParams,
  modelProvider,
  routeFields,
} from '../../contracts/model-schema';
import { orDefault } from '../../contracts/request-schema';
import type { Role, RoleTemplate } from '../../contracts/role';
import { YamlSource } from '../../formats/yaml-source';
import { parseFieldType } from './fields/field-type';
import { listPlaceholders } from './templates';

const KNOWN_TYPES = 'must be str, int, float, bool, Any, list[...], dict[...], Optional[...] or Literal[...]';

const fieldName = z
  .string()
  .regex(/^(?!__proto__$)[A-Za-z_]\w*$/, 'must be a name of letters, digits and underscores');

const field = z.strictObject({
  name: fieldName,
  type: orDefault(z.string().trim().refine(parseFieldType, KNOWN_TYPES), 'str'),
  description: orDefault(z.string(), ''),
});

const template = z.strictObject({ inputs: z.array(field), outputs: z.array(field).min(1) });

const currentForm = z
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

const olderTemplate = z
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

const olderForm = z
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
    interaction_templates: z.array(olderTemplate),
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

/** Reads a role file of either form. */
export function parseRole(text: string, fileName: string): Role {
  const source = new YamlSource(text, fileName);
  const { value } = source;
  const isOlder =
    isRecord(value) && !('model_name' in value) && ('agent_name' in value || 'configs' in value);
  return source.check(isOlder ? olderForm : currentForm);
}

/** The rules that hold in both forms. `keyOf` gives a template's key under `interaction_templates`. */
function checkTemplates(
  templates: RoleTemplate[],
  context: z.RefinementCtx,
  keyOf: (index: number) => string | number,
): void {
  const refuse = (path: PropertyKey[], message: string): void =>
    context.addIssue({ code: 'custom', path: ['interaction_templates', ...path], message });
  if (templates.length === 0) refuse([], 'must hold at least one template');
  const namesByInputs = new Map<string, string>();
  for (const [index, { name, inputs, outputs, text }] of templates.entries()) {
    const inputNames = inputs.map((input) => input.name).sort();
    const twin = namesByInputs.get(inputNames.join());
    if (twin !== undefined)
      refuse([keyOf(index)], `has the same inputs as ${twin}, so a call could not choose between them`);
    namesByInputs.set(inputNames.join(), name);

    // A history entry keeps inputs and outputs in one object, so they cannot share a name either.
    const names = [...inputNames, ...outputs.map((output) => output.name)].sort();
    const repeated = names.find((field, position) => field === names[position + 1]);
    if (repeated) refuse([keyOf(index)], `has two fields named ${repeated}`);

    const known = new Set(inputNames);
    const unknown = listPlaceholders(text ?? '').find((placeholder) => !known.has(placeholder));
    if (unknown) {
      refuse(
        [keyOf(index), 'template'],
        `{${unknown}} is not in required_keys (${inputNames.join(', ')}); write {{${unknown}}} for plain braces`,
      );
    }
  }
}
