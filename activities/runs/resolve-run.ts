import { activityInfo } from '@temporalio/activity';
import { DEFAULT_ENVIRONMENT_CONFIG, type EnvironmentConfig } from '../../contracts/environment-config';
import { ConfigurationError } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import { modelLabel } from '../../contracts/model';
import { expandModelChoice } from '../../contracts/model-choice-schema';
import { ENHANCED_ENVIRONMENT, type ModelChoice, type RunRequest } from '../../contracts/request';
import type { Role } from '../../contracts/role';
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
