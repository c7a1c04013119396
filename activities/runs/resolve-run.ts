import { activityInfo } from '@temporalio/activity';
import { REFERENCE_ROLE } from '../../contracts/cross-check';
import {
  DEFAULT_ENVIRONMENT_CONFIG,
  solverRolesOf,
  type EnvironmentConfig,
} from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import { expandModelChoice, modelLabel, settingsOfModel, type ModelChoice } from '../../contracts/model';
import { BUILT_IN_ENVIRONMENTS, ENHANCED_ENVIRONMENT, type RunRequest } from '../../contracts/request';
import type { Role } from '../../contracts/role';
import type { AgentSetup, RunSetup } from '../../contracts/run-setup';
import type { BlobStore } from '../../store/blob-store';
import { loadRole } from '../roles/load-role';
import { loadEnvironmentConfigs } from './load-environment-config';

export interface ResolvedRun {
  config: EnvironmentConfig;
  /** The roles as their files have them. */
  files: Role[];
  /** With the request's models, by name. */
  roles: Map<string, Role>;
  model: string | null;
}

/**
 * Reads the environment's config and role files, and lays the request's choices over them. A role that is not under test
 * and names no model gets `defaultAuthor`, so that one key or one server is enough for a run.
 */
export async function resolveRun(
  environment: string,
  request: RunRequest,
  env: NodeJS.ProcessEnv,
  defaultAuthor = request.solver_model,
): Promise<ResolvedRun> {
  const { file, configs } = await loadEnvironmentConfigs(env);
  const found = configs.get(environment) ?? DEFAULT_ENVIRONMENT_CONFIG;
  if (found instanceof ConfigurationError) throw found;
  const config = {
    ...found,
    agents: found.agents.filter((name) => name !== REFERENCE_ROLE || isCrossChecked(environment, request)),
    max_attempts: request.max_attempts ?? found.max_attempts,
    num_problems: request.num_problems ?? found.num_problems,
  };

  const solvers = solverRolesOf(config);
  const choice = request.solver_model == null ? null : expandModelChoice(request.solver_model);
  if (choice && solvers.length === 0) {
    throw new ConfigurationError(
      `${file}: ${environment} has no agent whose name holds "solver" or "fixer", so there is no model to ` +
        'replace. List the agents under test as solver_roles.',
    );
  }
  const attempts = config.num_problems * config.max_attempts;
  if (environment === ENHANCED_ENVIRONMENT && attempts > LIMITS.runAttempts) {
    throw new ConfigurationError(
      `num_problems times max_attempts is ${attempts}, and the limit is ${LIMITS.runAttempts}. Use a study for more.`,
    );
  }

  const files = await Promise.all(config.agents.map((name) => loadRole(name, env)));
  const roles = new Map(
    files.map((file): [string, Role] => {
      const role = file.role === REFERENCE_ROLE ? onGeneratorsModel(file, files) : file;
      const author = request.author_model ?? (role.has_no_model ? defaultAuthor : null);
      const chosen = withModel(role, solvers.includes(role.role) ? choice : author);
      return [role.role, env.PRISMFLOW_SCRIPTED_URL ? scripted(chosen, env.PRISMFLOW_SCRIPTED_URL) : chosen];
    }),
  );
  const solver = roles.get(solvers[0] ?? '');
  return { config, files, roles, model: choice?.name ?? (solver ? modelLabel(solver) : null) };
}

/** A recording that was made without the check is replayed without it. */
function isCrossChecked(environment: string, { replay }: RunRequest): boolean {
  return (
    !replay ||
    !BUILT_IN_ENVIRONMENTS.includes(environment) ||
    replay.replies.some(({ turn }) => turn.includes(`${REFERENCE_ROLE}#`))
  );
}

/** A reference role that names no model takes the test generator's, with the limits that were set for it. */
function onGeneratorsModel(reference: Role, roles: Role[]): Role {
  const generator = roles.find(({ role }) => role === 'test_generator');
  if (!reference.has_no_model || !generator || generator.has_no_model) return reference;
  // These could make the second reference a copy of the first.
  const { temperature, seed, ...model_params } = generator.model_params;
  return withModel({ ...reference, model_params: {} }, { ...settingsOfModel(generator), model_params });
}

/** For `prismflow/testing`. The path tells its provider which run and role a call belongs to. */
function scripted(role: Role, url: string): Role {
  const path = [activityInfo().workflowExecution?.workflowId ?? '', role.role]
    .map(encodeURIComponent)
    .join('/');
  return withModel(role, {
    model_provider: 'local',
    model_name: role.model_name,
    api_base: `${url}/${path}/v1`,
  });
}

function withModel(role: Role, choice: string | ModelChoice | null | undefined): Role {
  if (!choice) return role;
  // The role's own address, key and headers belong to the role's own model.
  const { api, api_key_env, headers, has_no_model, ...rest } = role;
  const model = settingsOfModel(choice);
  return { ...rest, ...model, model_params: { ...role.model_params, ...model.model_params } };
}

/** The roles that a request can reach. One that it skips needs no key. */
export function rolesCalled(
  environment: string,
  request: RunRequest,
  roles: Map<string, Role>,
): Map<string, Role> {
  if (request.replay) return new Map();
  if (!BUILT_IN_ENVIRONMENTS.includes(environment)) return roles;
  const isSkipped = (role: string): boolean =>
    (role.startsWith('challenge_designer') && request.problem_statement != null) ||
    ((role === 'test_generator' || role === REFERENCE_ROLE) && request.test_cases != null) ||
    (role === 'test_validator' && request.test_cases != null && request.test_validation !== undefined);
  return new Map([...roles].filter(([role]) => !isSkipped(role)));
}

/** Stores the roles and any recording, so that every later step of a run sees them as they are now. */
export async function fixSetup(
  { config, roles, model }: ResolvedRun,
  replay: RunRequest['replay'],
  blobs: BlobStore,
): Promise<RunSetup> {
  const agents = await Promise.all(
    [...roles].map(async ([name, role]): Promise<[string, AgentSetup]> => {
      const agent = {
        ref: await blobs.putJson(role),
        templates: role.templates.map((template) => template.inputs.map((input) => input.name)),
        model: settingsOfModel(role),
      };
      return [name, agent];
    }),
  );
  const setup = { config, agents: Object.fromEntries(agents), model };
  return replay ? { ...setup, recording_ref: await blobs.putJson(replay) } : setup;
}
