import { builtInRole } from '../../contracts/environments/built-in';
import { settingsOfModel, type ModelChoice } from '../../contracts/model';
import type { Role } from '../../contracts/role';
import { loadRole, loadShippedRole } from './load-role';

const GENERAL_FORM_OF: Record<string, string> = {
  problem_solver: 'general_solver',
  problem_fixer: 'general_fixer',
};

export function withModel(role: Role, choice: string | ModelChoice | null | undefined): Role {
  if (!choice) return role;
  // The role's own address, key and headers belong to the role's own model.
  const { api, api_key_env, headers, has_no_model, ...rest } = role;
  const model = settingsOfModel(choice);
  return { ...rest, ...model, model_params: { ...role.model_params, ...model.model_params } };
}

/** The role on the model that it inherits, with the limits that were set for that. */
export async function withInheritedModel(role: Role, env: NodeJS.ProcessEnv): Promise<Role> {
  const modelFrom = builtInRole(role.role)?.modelFrom;
  if (!role.has_no_model || !modelFrom) return role;
  const givers = await Promise.all(modelFrom.map((name) => loadRole(name, env).catch(() => null)));
  const giver = givers.find((each) => each && !each.has_no_model);
  if (!giver) return role;
  // These could make a second reference a copy of the first.
  const { temperature, seed, ...model_params } = giver.model_params;
  return withModel({ ...role, model_params: {} }, { ...settingsOfModel(giver), model_params });
}

/** The shipped solver and fixer ask for a Python function named `solution`. A user's own prompt is left as it is. */
export async function withGeneralPrompt(role: Role, env: NodeJS.ProcessEnv): Promise<Role> {
  if (!Object.hasOwn(GENERAL_FORM_OF, role.role)) return role;
  if (role.system_prompt !== (await loadShippedRole(role.role)).system_prompt) return role;
  const { system_prompt, templates } = await loadRole(GENERAL_FORM_OF[role.role]!, env);
  return { ...role, system_prompt, templates };
}
