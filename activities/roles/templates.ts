import { ConfigurationError } from '../../contracts/errors';
import type { Role, RoleTemplate } from '../../contracts/role';

/** The template whose inputs are exactly `inputNames`, in any order. */
export function chooseTemplate(role: Role, inputNames: string[]): RoleTemplate {
  const given = new Set(inputNames);
  const template = role.templates.find(
    ({ inputs }) => inputs.length === given.size && inputs.every(({ name }) => given.has(name)),
  );
  if (template) return template;
  const templates = role.templates.map(
    ({ name, inputs }) => `${name} (${inputs.map((input) => input.name).join(', ')})`,
  );
  throw new ConfigurationError(
    `The role ${role.role} has no template with exactly the inputs (${inputNames.join(', ')}). Its templates are: ${templates.join('; ')}.`,
  );
}

/** Whether the template's only output is a textual `response`, for which the whole reply is taken. */
export function isPlainReply({ outputs }: RoleTemplate): boolean {
  return outputs.length === 1 && outputs[0]?.name === 'response' && outputs[0].type === 'str';
}

const PLACEHOLDER = /\{\{|\}\}|\{([A-Za-z_]\w*)(?:![rsa])?\}/g;

export function listPlaceholders(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].flatMap((match) => match[1] ?? []);
}

/** Python's `str.format` for named fields. One pass, so that braces in a value stay text. */
export function fillPlaceholders(text: string, values: Map<string, string>): string {
  return text.replace(PLACEHOLDER, (match, name?: string) =>
    name === undefined ? match.charAt(0) : (values.get(name) ?? match),
  );
}

/** The names that a reply may use as tags around what these templates ask for. */
export function markersOf(templates: RoleTemplate[]): string[] {
  return templates.flatMap(({ outputs, markers }) =>
    [...outputs.map(({ name }) => name), markers?.begin.replace(/\W/g, '') ?? []].flat(),
  );
}
