import { ConfigurationError } from '../../contracts/errors';
import type { Role, RoleTemplate } from '../../contracts/role';

export function findTemplate(role: Role, inputNames: string[]): RoleTemplate | undefined {
  const given = new Set(inputNames);
  return role.templates.find(
    ({ inputs }) => inputs.length === given.size && inputs.every(({ name }) => given.has(name)),
  );
}

/** The template whose inputs are exactly `inputNames`, in any order. */
export function chooseTemplate(role: Role, inputNames: string[]): RoleTemplate {
  const template = findTemplate(role, inputNames);
  if (template) return template;
  const templates = role.templates.map(
    ({ name, inputs }) => `${name} (${inputs.map((input) => input.name).join(', ')})`,
  );
  throw new ConfigurationError(
    `The role ${role.role} has no template with exactly the inputs (${inputNames.join(', ')}). Its templates are: ${templates.join('; ')}.`,
  );
}
