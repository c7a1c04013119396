import { NativeConnection, Worker } from '@temporalio/worker';
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { healthOf } from '../activities/grading/health';
import { hurryCancels } from '../activities/lifecycle';
import { limitRetries } from '../activities/limit-retries';
import { Sandbox } from '../activities/sandbox/sandbox';
import { messageOf } from '../contracts/errors';
import { projectLimitsIn } from '../contracts/project/limits';
import { SEARCH_ATTRIBUTES, TASK_QUEUES } from '../contracts/task-queues';
import type { WorkerReport } from '../contracts/worker-report';
import { LargePayloadCodec } from '../store/large-payload-codec';
import { openStore } from '../store/open-store';
import { loadUserEnvironments } from './environments/load-user-environments';
import { findProgram } from './programs/find-program';
import { QUEUE_OPTIONS, type WorkerSettings } from './queue-options';
import { describeWorker, keepReporting } from './report-worker';
import { createTelemetry } from './telemetry';

export { installRuntime } from './telemetry';

/** Stops a user's environment that blocks outside a loop. Our own workflows need no such guard. */
const USER_CODE_TIMEOUT_MS = 120_000;

export interface RunningWorker {
  report: WorkerReport;
  /** Settles when the worker has stopped; rejects if it broke down. */
  stopped: Promise<void>;
  /** Takes no more work, and lets what is in flight finish and be stored. */
  stop(): Promise<void>;
}

export async function startWorker(settings: WorkerSettings): Promise<RunningWorker> {
  const project_limits = settings.isHosted ? undefined : projectLimitsIn(settings.env);
  const { temporal, takes, env, unsandboxed } = settings;
  const environments = takes.includes('workflows') ? await loadUserEnvironments(env) : [];
  for (const each of environments) if ('problem' in each) settings.onProgress?.(each.problem);
  const findBwrap = (): Promise<string> => findProgram('bwrap', settings.onProgress);
  const sandbox = new Sandbox({ findBwrap });
  const noSandbox = new Sandbox({ findBwrap, unsafe: true });
  const sandboxFor = (runId: string): Sandbox => (unsandboxed?.(runId) ? noSandbox : sandbox);
  const health = takes.includes('sandbox') ? healthOf(unsandboxed ? noSandbox : sandbox) : null;

  const connection = await NativeConnection.connect(temporal.connection).catch((error: unknown) => {
    throw new Error(`Temporal does not answer at ${temporal.connection.address}: ${messageOf(error)}`);
  });
  const searchable = await hasSearchAttributes(connection, temporal.namespace);
  const store = openStore(settings.redisUrl);
  const id = `${process.pid}@${hostname()}/${randomUUID().slice(0, 8)}`;

  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const telemetry = createTelemetry();
  const parts = {
    ...settings,
    connection,
    store,
    telemetry,
    environments,
    searchable,
    sandboxFor,
    stopping: stopping.signal,
  };

  const workerClass = withWorkflowTimeout(environments.length > 0 ? USER_CODE_TIMEOUT_MS : undefined);
  const workers = await Promise.all(
    takes.map(async (kind) => {
      const options = await QUEUE_OPTIONS[kind](parts);
      const activity = [
        limitRetries(store.redis, stopping.signal),
        ...(options.interceptors?.activity ?? []),
      ];
      return workerClass.create({
        connection,
        identity: id,
        namespace: temporal.namespace,
        taskQueue: TASK_QUEUES[kind],
        dataConverter: { payloadCodecs: [new LargePayloadCodec(store.blobs)] },
        // A heartbeat that asks about a cancel must not be held back.
        maxHeartbeatThrottleInterval: '2 seconds',
        shutdownGraceTime: '15 minutes',
        ...options,
        interceptors: { activity },
      });
    }),
  );

  const describe = async (): Promise<WorkerReport> =>
    describeWorker({ id, takes, sandbox: await health, project_limits }, env, environments);
  const report = await describe();
  const withdraw = await keepReporting(store.workers, report, describe, settings.onProgress);

  const stopHurrying = hurryCancels(store.workers);

  const shutDown = (): void => {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
    stopping.abort(new Error('The worker is stopping.'));
  };
  const runs = workers.map((worker) => worker.run().finally(shutDown));
  const stopped = Promise.allSettled(runs).then(async () => {
    stopHurrying();
    await Promise.all([withdraw(), connection.close(), sandbox.close(), noSandbox.close()]);
    store.close();
    await Promise.all(runs);
  });

  return {
    report,
    stopped,
    stop: async () => {
      shutDown();
      await Promise.all([withdraw(), stopped]);
    },
  };
}

/**
 * The SDK has no option for how long workflow code may block. Its 5 s are wall-clock time, and on Node 20 reaching
 * them ends the process, as a frozen machine would. Any limit also starts a thread at each entry into that code.
 */
export function withWorkflowTimeout(timeoutMs: number | undefined): typeof Worker {
  return class extends Worker {
    protected static override createWorkflowCreator: typeof Worker.createWorkflowCreator = (
      bundle,
      options,
      logger,
    ) =>
      super.createWorkflowCreator(
        bundle,
        { ...options, isolateExecutionTimeoutMs: timeoutMs as number },
        logger,
      );
  };
}

const KEYWORD = 2;

/** False also when the server will not say, as Temporal Cloud will not. */
async function hasSearchAttributes(connection: NativeConnection, namespace: string): Promise<boolean> {
  try {
    const { customAttributes } = await connection.operatorService.listSearchAttributes({ namespace });
    return Object.values(SEARCH_ATTRIBUTES).every((name) => Number(customAttributes[name]) === KEYWORD);
  } catch {
    return false;
  }
}
