import { withKeyFiles } from '../../activities/providers/keys';
import { placeOfRoles } from '../../activities/roles/load-role';
import { resolveRun, rolesCalled, type ResolvedRun } from '../../activities/runs/resolve-run';
import { resolveStudy } from '../../activities/studies/fix-study';
import { digestOfValue } from '../../contracts/digest';
import { keyAccessOf, missingKey, type KeyAccess } from '../../contracts/key-access';
import type { ModelSettings } from '../../contracts/model';
import { keyVariableOf, providerOf } from '../../contracts/providers';
import type { RunRequest } from '../../contracts/request';
import type { Role } from '../../contracts/role';
import { GIVEN_PROBLEM, type StudyPlan } from '../../contracts/study/study';
import type { WorkerReport } from '../../contracts/worker-report';

/** What a command is about to start: the models that it can come to call, and the role files behind them. */
export interface Intent {
  models: ModelSettings[];
  files: Role[];
}

/** As this command's own files have it. Null if they cannot be read, which a worker's need not share. */
export function intentOfRun(environment: string, request: RunRequest): Promise<Intent | null> {
  return resolveRun(environment, request, process.env).then(
    (run) => intentOf(environment, request, [run]),
    () => null,
  );
}

export function intentOfPlan(plan: StudyPlan): Promise<Intent | null> {
  return resolveStudy(plan, process.env).then(
    (runs) => intentOf(plan.environment, { ...(plan.problems && GIVEN_PROBLEM), replay: plan.replay }, runs),
    () => null,
  );
}

function intentOf(environment: string, request: RunRequest, runs: ResolvedRun[]): Intent {
  const models = runs.flatMap(({ roles }) => [...rolesCalled(environment, request, roles).values()]);
  return {
    models,
    files: runs[0]?.files.filter(({ role }) => models.some((called) => called.role === role)) ?? [],
  };
}

/** Whether this process has a key, or needs none, for each model. */
export function canCall(intent: Intent | null): boolean {
  const access = keyAccessOf(withKeyFiles(process.env));
  return intent?.models.every((model) => missingKey(model, access) === null) ?? false;
}

/** Says where the workers that will do the work differ from this command, whose user expects its own settings. */
export function differencesFrom(workers: WorkerReport[], { models, files }: Intent): string[] {
  const own = keyAccessOf(withKeyFiles(process.env));
  const differences = workers.flatMap((worker) => {
    const { access, roles_place } = worker;
    const variables =
      access && worker.takes.includes('models')
        ? models.flatMap((model) => variableDifferences(model, own, access))
        : [];
    // A worker's report is a few seconds old, and it reads the files anew for each run.
    const agents =
      !roles_place || roles_place === placeOfRoles(process.env)
        ? []
        : worker.environments.flatMap((each) => each.agents);
    const roles = files
      .filter((file) =>
        agents.some(
          (agent) =>
            agent.role === file.role && (!('digest' in agent) || agent.digest !== digestOfValue(file)),
        ),
      )
      .map(({ role }) => role);
    return [
      ...variables,
      ...(roles.length > 0 ? [`has other role files for ${roles.join(', ')} (in ${roles_place})`] : []),
    ].map((difference) => `The worker ${worker.id} ${difference}.`);
  });
  return [...new Set(differences)];
}

function variableDifferences(model: ModelSettings, own: KeyAccess, theirs: KeyAccess): string[] {
  const address = model.api_base ? undefined : providerOf(model)?.addressVariable;
  const names = [address ?? [], keyVariableOf(model) ?? []].flat();
  // A command with none of these is a thin client, and expects nothing.
  if (names.every((name) => own.variables[name] === undefined)) return [];
  return names
    .filter(
      (name) =>
        own.variables[name] !== theirs.variables[name] &&
        (name === address || own.variables[name] !== undefined),
    )
    .map((name) => {
      if (theirs.variables[name] === undefined) return `has no ${name}`;
      const where = theirs.origins[name] ? `, at ${theirs.origins[name]}` : '';
      return `has ${own.variables[name] === undefined ? 'its own' : 'another'} ${name}${where}`;
    });
}
