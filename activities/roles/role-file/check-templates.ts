import { z } from 'zod';
import type { RoleTemplate } from '../../../contracts/role';
import { listPlaceholders } from '../templates';

export const fieldName = z
  .string()
  .regex(/^(?!__proto__$)[A-Za-z_]\w*$/, 'must be a name of letters, digits and underscores');

/** The rules that hold in both forms. `keyOf` gives a template's key under `interaction_templates`. */
export function checkTemplates(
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
