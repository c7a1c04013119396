import { activityInfo } from '@temporalio/activity';
import { DEFAULT_ENVIRONMENT_CONFIG, type EnvironmentConfig } from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import { modelLabel, settingsOfModel } from '../../contracts/model';
import {
  BUILT_IN_ENVIRONMENTS,
  ENHANCED_ENVIRONMENT,
  expandModelChoice,
  type ModelChoice,
  type RunRequest,
} from '../../contracts/request';
import type { Role } from '../../contracts/role';
import type { AgentSetup, RunSetup } from '../../contracts/run-setup';
import type { BlobStore } from '../../store/blob-store';
import { loadRole } from '../roles/load-role';
import { loadEnvironmentConfigs } from './load-environment-config';

export interface ResolvedRun {
  config: EnvironmentConfig;
  /** By the name that the config gives. */
  roles: Map<string, Role>;
  model: string | null;
}

/** Reads the environment's config and role files, and lays the request's choices over them. */
export async function resolveRun(
  environment: string,
  request: RunRequest,
  env: NodeJS.ProcessEnv,
): Promise<ResolvedRun> {
  const { file, configs } = await loadEnvironmentConfigs(env);
  const found = configs.get(environment) ?? DEFAULT_ENVIRONMENT_CONFIG;
  if (found instanceof ConfigurationError) throw found;
  const config = {
    ...found,
    max_attempts: request.max_attempts ?? found.max_attempts,
    num_problems: request.num_problems ?? found.num_problems,
  };

  const solvers = config.solver_roles ?? config.agents.filter((name) => /solver|fixer/.test(name));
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

  const roles = new Map(
    await Promise.all(
      config.agents.map(async (name) => {
        const role = await loadRole(name, env);
        const chosen = choice && solvers.includes(name) ? withModel(role, choice) : role;
        return [
          name,
          env.PRISMFLOW_SCRIPTED_URL ? scripted(chosen, env.PRISMFLOW_SCRIPTED_URL) : chosen,
        ] as const;
      }),
    ),
  );
  const solver = roles.get(solvers.find((name) => !name.includes('fixer')) ?? solvers[0] ?? '');
  return { config, roles, model: choice?.name ?? (solver ? modelLabel(solver) : null) };
}

/** For `prismflow/testing`. The path tells its provider which run and role a call belongs to. */
function scripted(role: Role, url: string): Role {
  const path = [activityInfo().workflowExecution?.workflowId ?? '', role.role]
    .map(encodeURIComponent)
    .join('/');
  return { ...role, model_provider: 'local', api_base: `${url}/${path}/v1` };
}

function withModel(role: Role, choice: ModelChoice): Role {
  return {
    ...role,
    model_provider: choice.model_provider,
    model_name: choice.model_name,
    // The role's own address belongs to the role's own model.
    api_base: choice.api_base ?? null,
    model_params: { ...role.model_params, ...choice.model_params },
  };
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
    (role === 'test_generator' && request.test_cases != null) ||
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
