import type { Command } from 'commander';
import { checkId } from '../../contracts/ids';
import { BUILT_IN_ENVIRONMENTS } from '../../contracts/request';
import { countCalls } from '../../contracts/study/cost';
import type { PlanFile } from '../../formats/read-plan';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { EXIT, exitsWith } from '../exit';
import { print, printJson } from '../output/terminal';
import { publishReport } from '../publish-report';
import { exitStatusOfStudy, runStudy, withStudyFlags, type StudyFlags } from '../run-study';
import { withClient } from '../servers/with-client';

export function defineStudy(program: Command): void {
  withStudyFlags(program.command('study <plan>'))
    .description("run a plan's evaluations, or carry them on, and write the report")
    .option('--dry-run', 'count the evaluations and calls, and start nothing')
    .action(exitsWith(study));
}

async function study(path: string, flags: StudyFlags & { dryRun?: boolean }): Promise<number> {
  const { readPlan } = await import('../../formats/read-plan.js');
  const file = await readPlan(path, flags.id === undefined ? undefined : checkId(flags.id));
  if (flags.dryRun) return dryRun(file, flags);
  const { id } = file.shape;
  if (!flags.detach) await checkOutFolder(flags.out ?? defaultOutFolder([id]));

  return withClient(async (client, servers) => {
    if (servers.isUnattended) await checkEnvironment(file);
    const canStandIn = async (): Promise<boolean> =>
      (await import('../servers/can-call-models.js')).canRunPlan(file.plan);
    const status = await runStudy(client, servers, { id, plan: file.plan, canStandIn }, flags);
    if (typeof status === 'number') return status;
    return exitStatusOfStudy(status, await publishReport(client, [id], flags));
  });
}

/** Refuses an environment that this machine does not have, at its line of the plan. */
export async function checkEnvironment({ plan, source }: PlanFile): Promise<void> {
  if (BUILT_IN_ENVIRONMENTS.includes(plan.environment)) return;
  const { loadUserEnvironments } = await import('../../workers/environments/load-user-environments.js');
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

async function dryRun(file: PlanFile, { json }: { json?: boolean }): Promise<number> {
  await checkEnvironment(file);
  const { id, problem_count: problems, model_count: models } = file.shape;
  const { resolveStudy } = await import('../../activities/studies/fix-study.js');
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
