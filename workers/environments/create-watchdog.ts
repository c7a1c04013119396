import { defaultPayloadConverter } from '@temporalio/common';
import type { InjectedSinks, NativeConnection } from '@temporalio/worker';
import type { WorkflowInfo } from '@temporalio/workflow';
import { runError } from '../../contracts/errors';
import { storedAccount, type Store } from '../../store/open-store';
import { ENDLESS_LOOP, STOP_SIGNAL, type WatchdogSinks } from '../../workflows/engine/user-environments';
import { errored } from '../../workflows/engine/ending';

const RUNS_REMEMBERED = 10_000;
const EVENTS_READ = 200;
// One stop abandons `execute_node`, and a second `reset`.
const MOST_STOPS = 2;

/**
 * An endless loop or an unhandled rejection fails a workflow task from outside the workflow's code, and
 * Temporal retries that for ever. Each retry loads the run again, which is the watchdog's cue to look.
 */
export function createWatchdog(connection: NativeConnection, store: Store): InjectedSinks<WatchdogSinks> {
  const service = connection.workflowService;
  const seen = new Set<string>();

  async function stopIfStuck(info: WorkflowInfo): Promise<void> {
    const { namespace, workflowId, runId } = info;
    const execution = { workflowId, runId };
    const { history } = await service.getWorkflowExecutionHistoryReverse({
      namespace,
      execution,
      maximumPageSize: EVENTS_READ,
    });
    const events = history?.events ?? [];
    const completed = events.findIndex((event) => event.workflowTaskCompletedEventAttributes);
    const since = completed < 0 ? events : events.slice(0, completed);
    const failure = since.find((event) => event.workflowTaskFailedEventAttributes);
    const message = explain(failure?.workflowTaskFailedEventAttributes?.failure?.message ?? '');
    if (!failure || !message) return;
    const stops = since.filter(
      (event) => event.workflowExecutionSignaledEventAttributes?.signalName === STOP_SIGNAL,
    );
    if (stops[0] && since.indexOf(stops[0]) < since.indexOf(failure)) return;

    const target = { namespace, workflowExecution: execution };
    if (stops.length < MOST_STOPS) {
      const input = { payloads: [defaultPayloadConverter.toPayload(message)] };
      await service.signalWorkflowExecution({
        ...target,
        signalName: STOP_SIGNAL,
        input,
        requestId: `${runId}/${stops.length}`,
      });
    } else {
      // Code that a timer or a signal wakes does not pass through a step, so the workflow cannot hold it back.
      await storeError(store, info, message);
      await service.terminateWorkflowExecution({ ...target, reason: message });
    }
  }

  async function loading(info: WorkflowInfo): Promise<void> {
    if (seen.has(info.runId)) return stopIfStuck(info);
    if (seen.size >= RUNS_REMEMBERED) seen.clear();
    seen.add(info.runId);
  }
  return { watchdog: { loading: { fn: loading, callDuringReplay: true } } };
}

function explain(failure: string): string | null {
  if (failure.includes(ENDLESS_LOOP) || failure.includes('TMPRL1101')) return ENDLESS_LOOP;
  const [, reason] = /^Unhandled Promise rejection: (.{0,2000})/s.exec(failure) ?? [];
  return reason === undefined ? null : `The environment left a rejected promise un-awaited: ${reason}`;
}

async function storeError(store: Store, info: WorkflowInfo, message: string): Promise<void> {
  const id = info.workflowId;
  const result = {
    id,
    environment: info.workflowType,
    ...errored(runError('environment', message), []),
    request: null,
    model: (await store.runs.summary(id))?.model ?? null,
    models: {},
    config: null,
    replayed: false,
    started_at: info.startTime.toISOString(),
    finished_at: new Date().toISOString(),
    ...(await storedAccount(store, id)),
  };
  await store.runs.finish(result, { begun: true, listed: true });
}
