import { CancellationScope, CancelledFailure, workflowInfo } from '@temporalio/workflow';
import type { RunActivities } from '../../activities/runs/run-activities';
import { runError, type RunError } from '../../contracts/errors';
import { conceptsOf } from '../../contracts/request';
import type { RunReport, RunResult } from '../../contracts/result';
import { runErrorOf, runFailure } from '../../contracts/run-failure';
import { runHeadline, uiSummary } from '../../contracts/run-headline';
import type { PreparedRun } from '../../contracts/run-setup';
import { bookkeeping } from './activity-proxies';
import { createSteps } from './create-steps';
import type { Environment, EnvironmentContext, EnvironmentResult } from './environment';
import { Progress } from './progress';
import { setSearchAttributes } from './set-search-attributes';

type Ending = Pick<RunReport<object>, 'success' | 'outcome' | 'reason' | 'error' | 'data_trail'>;

/** One run of any environment: fix its configuration, execute it, and store its result however it ends. */
export async function runEnvironment(load: () => Environment, request: unknown): Promise<RunResult<object>> {
  const { workflowId: id, workflowType: environment, startTime } = workflowInfo();
  const start = { id, environment, started_at: startTime.toISOString() };
  const progress = new Progress();
  let run: PreparedRun | undefined;
  let ending: Ending;

  try {
    const definition = load();
    // Not cancellable, so that a run that has claimed its id always gets to store a result under it.
    const answer = await CancellationScope.nonCancellable(() =>
      bookkeeping<RunActivities>('fix the configuration').prepareRun({ ...start, request }),
    );
    if ('stored' in answer) return answer.stored;
    run = answer.prepared;
    progress.describe(`${uiSummary(runHeadline(run.request))} · ${uiSummary(run.model ?? environment)}`);
    if (run.searchable) setSearchAttributes({ environment, model: run.model });
    ending = scored(await definition.execute_node(contextOf(run, progress)), progress.trail);
  } catch (thrown) {
    const isCancelled = CancellationScope.current().consideredCancelled;
    if (isCancelled) await progress.idle();
    ending = errored(isCancelled ? runError('cancelled', 'The run was cancelled.') : runErrorOf(thrown));
    ending.data_trail = progress.trail;
  }

  // The headline comes first, for the Web UI, and again later, so that no field of the environment's replaces it.
  const headline = { ...start, outcome: ending.outcome };
  const report: RunReport<object> = { ...headline, ...ending, ...headline, ...settingsOf(run) };
  const account = await CancellationScope.nonCancellable(() =>
    bookkeeping<RunActivities>('store the result').finishRun(report),
  );
  progress.finish(report.outcome);
  if (run?.searchable) setSearchAttributes({ outcome: report.outcome });

  if (report.error?.kind === 'cancelled') throw new CancelledFailure(report.error.message);
  if (report.error) throw runFailure(report.error);
  return { ...report, ...account };
}

function contextOf(run: PreparedRun, progress: Progress): EnvironmentContext {
  return {
    ...createSteps(run, progress),
    id: workflowInfo().workflowId,
    request: run.request,
    concepts: conceptsOf(run.request),
    config: run.config,
    scope: (name) => createSteps(run, progress, name),
    record: (entry) => void progress.trail.push(entry),
  };
}

function scored(result: EnvironmentResult, recorded: object[]): Ending {
  if (result.error) return { ...result, ...errored(result.error), data_trail: result.data_trail ?? recorded };
  const outcome = result.outcome ?? (result.success ? 'passed' : 'failed');
  return {
    ...result,
    success: outcome === 'passed',
    outcome,
    reason: result.reason ?? null,
    error: null,
    data_trail: result.data_trail ?? recorded,
  };
}

function errored(error: RunError): Ending {
  return { success: false, outcome: 'error', reason: error.message, error, data_trail: [] };
}

function settingsOf(
  run: PreparedRun | undefined,
): Pick<RunReport, 'request' | 'model' | 'models' | 'config' | 'replayed' | 'finished_at'> {
  const replayed = run?.recording_ref !== undefined;
  const agents = Object.entries(run && !replayed ? run.agents : {});
  return {
    request: run?.request ?? null,
    model: run?.model ?? null,
    models: Object.fromEntries(agents.map(([role, { model }]) => [role, model])),
    config: run?.config ?? null,
    replayed,
    finished_at: new Date().toISOString(),
  };
}
