import type { PrismflowClient } from '../../client/prismflow-client';
import { checkId } from '../../contracts/check-id';
import { isChildOf, type StudyPlan, type StudyStatus } from '../../contracts/study/study';
import { readPlan } from '../../formats/read-plan';
import { checkOutFolder, defaultOutFolder } from '../../report/files/out-folder';
import { EXIT } from '../exit-status';
import { followStudy } from '../follow-study';
import type { JoinedServers } from '../local/join-servers';
import { withClient } from '../local/with-client';
import { withWorker } from '../local/with-worker';
import { onInterrupt } from '../on-interrupt';
import { note, print, printJson } from '../terminal';
import { publishReport, type ReportFlags } from './report-command';
import { warnIfNoWorker } from './run-command';

export interface StudyFlags extends ReportFlags {
  id?: string;
  dryRun?: boolean;
  retryErrors?: boolean;
  detach?: boolean;
  sandbox: boolean;
}

export async function studyCommand(path: string, flags: StudyFlags): Promise<number> {
  const file = await readPlan(path, flags.id === undefined ? undefined : checkId(flags.id));
  if (flags.dryRun) return (await import('../local/dry-run.js')).dryRun(file, flags);
  const { id } = file.shape;
  if (!flags.detach) await checkOutFolder(flags.out ?? defaultOutFolder([id]));

  return withClient(async (client, servers) => {
    if (servers.isUnattended) await (await import('../local/dry-run.js')).checkEnvironment(file);
    const canStandIn = async (): Promise<boolean> =>
      (await import('../local/can-call-models.js')).canRunPlan(file.plan);
    const status = await runStudy(client, servers, { id, plan: file.plan, canStandIn }, flags);
    if (typeof status === 'number') return status;
    return exitStatusOfStudy(status, await publishReport(client, [id], flags));
  });
}

/** Starts or carries on a study, and follows it. Gives an exit status instead if there is nothing to report. */
export async function runStudy(
  client: PrismflowClient,
  servers: JoinedServers,
  { id, plan, canStandIn }: { id: string; plan: Partial<StudyPlan>; canStandIn: () => Promise<boolean> },
  flags: StudyFlags,
): Promise<StudyStatus | number> {
  const start = (): Promise<{ attached: boolean }> =>
    client.studies.start({ ...plan, retry_errors: flags.retryErrors }, { id });
  if (flags.detach) {
    const started = await start();
    if (flags.json) printJson(started);
    else print(id);
    await warnIfNoWorker(client, servers);
    return EXIT.ran;
  }

  const signal = onInterrupt();
  const earlier = await client.store.studies.find(id);
  const hosting = {
    unsandboxed: flags.sandbox ? undefined : (runId: string) => isChildOf(id, runId),
    canStandIn,
  };
  return withWorker(client, servers, hosting, async () => {
    const { attached } = await start();
    if (earlier?.ending?.state === 'finished' && !flags.retryErrors) {
      note(`${id} has already finished; these are its results. For a new one, give --id.`);
    } else note(`${earlier || attached ? 'Carrying on' : 'Started'} ${id}`);
    try {
      const status = await followStudy(client, id, signal);
      // A study that was already running has not looked at its errors again.
      if (!(attached && flags.retryErrors && status.state === 'finished' && status.error > 0)) return status;
      await start();
      return await followStudy(client, id, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
      note('The study is kept. To carry on, give the same command again.');
      return EXIT.couldNotFinish;
    }
  });
}

/** Says what is left to do, if anything. `verdict` is the report's exit status. */
export function exitStatusOfStudy(
  { id, state, reason, has_fault, error, total }: StudyStatus,
  verdict: number,
): number {
  if (state === 'finished') {
    if (error > 0)
      note(`${error} of ${total} ended in error. The same command with --retry-errors redoes them.`);
    return error === total ? EXIT.couldNotFinish : verdict;
  }
  note(`The study is ${state}, with work left. ${reason ?? ''}`);
  note(`${state === 'cancelled' ? 'To' : 'Once that is mended, to'} carry on, give the same command again.`);
  if (has_fault) note(`For a change to a role file to count, first run: prismflow cancel ${id}`);
  return EXIT.couldNotFinish;
}
