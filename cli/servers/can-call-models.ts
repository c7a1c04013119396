import { resolveRun, rolesCalled } from '../../activities/runs/resolve-run';
import { missingKey, providersWithKeys } from '../../contracts/providers';
import { STANDARD_ENVIRONMENT, type RunRequest } from '../../contracts/request';
import { GIVEN_PROBLEM, type StudyPlan } from '../../contracts/study/study';

/** Whether this process has a key, or needs none, for each role of the run. Throws on a bad config. */
export async function canCallModels(environment: string, request: RunRequest): Promise<boolean> {
  const { env } = process;
  const roles = rolesCalled(environment, request, (await resolveRun(environment, request, env)).roles);
  const keys = providersWithKeys(env);
  return [...roles.values()].every((role) => missingKey(role, keys, env.OPENAI_BASE_URL) === null);
}

export async function canRunPlan(plan: Partial<StudyPlan>): Promise<boolean> {
  const given = plan.problems ? GIVEN_PROBLEM : {};
  const checks = (plan.models?.length ? plan.models : [null]).map((solver_model) =>
    canCallModels(plan.environment ?? STANDARD_ENVIRONMENT, { ...given, solver_model }).catch(() => false),
  );
  return (await Promise.all(checks)).every(Boolean);
}
