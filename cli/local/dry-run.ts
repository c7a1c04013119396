import { resolveStudy } from '../../activities/studies/fix-study';
import { BUILT_IN_ENVIRONMENTS } from '../../contracts/request';
import { countCalls } from '../../contracts/study/count-calls';
import type { PlanFile } from '../../formats/read-plan';
import { loadUserEnvironments } from '../../workers/environments/load-user-environments';
import { EXIT } from '../exit-status';
import { print, printJson } from '../terminal';

/** Refuses an environment that this machine does not have, at its line of the plan. */
export async function checkEnvironment({ plan, source }: PlanFile): Promise<void> {
  if (BUILT_IN_ENVIRONMENTS.includes(plan.environment)) return;
  const names = [
    ...BUILT_IN_ENVIRONMENTS,
    ...(await loadUserEnvironments(process.env)).map(({ name }) => name),
  ];
  if (!names.includes(plan.environment)) {
    throw source.errorAt(
      ['environment'],
      `No such environment: "${plan.environment}". There are: ${names.join(', ')}.`,
    );
  }
}

export async function dryRun(file: PlanFile, { json }: { json?: boolean }): Promise<number> {
  await checkEnvironment(file);
  const { id, problem_count: problems, model_count: models } = file.shape;
  const [run] = await resolveStudy(file.plan, process.env);
  const calls = countCalls(file.shape, run?.config.max_attempts ?? 0);
  const evaluations = problems * models;
  if (json)
    printJson({
      id,
      evaluations,
      problems,
      models,
      least_calls: calls?.least ?? null,
      most_calls: calls?.most ?? null,
    });
  else {
    print(`${evaluations} evaluations (problems: ${problems}, models: ${models})`);
    print(
      calls
        ? `${calls.least} model calls if every first try is good, and ${calls.most} at most`
        : 'The number of model calls is unknown: a custom environment decides it.',
    );
  }
  return EXIT.ran;
}
