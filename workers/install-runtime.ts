import { DefaultLogger, Runtime, type LogEntry, type Logger, type LogLevel } from '@temporalio/worker';
import { messageOf } from '../contracts/errors';

// The SDK says these of each of our three queues, at every start.
const ROUTINE = /^(Worker state changed|Creating worker|No (Nexus services|workflows) registered)/;

const UNWANTED = ['taskToken', 'sdkComponent', 'isLocal', 'namespace', 'activityId'];

/** Sets up Temporal's runtime for this process, logging JSON lines to standard error. Call it once, first. */
export function installRuntime({
  level,
  metricsAddress,
}: {
  level: LogLevel;
  metricsAddress?: string;
}): Logger {
  const logger = new DefaultLogger(level, (entry) => {
    if (level === 'DEBUG' || !ROUTINE.test(entry.message)) process.stderr.write(`${logLine(entry)}\n`);
  });
  Runtime.install({
    logger,
    // The command that hosts the worker decides what a signal means.
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} },
      metrics: metricsAddress
        ? { prometheus: { bindAddress: metricsAddress, countersTotalSuffix: true } }
        : undefined,
    },
  });
  return logger;
}

function logLine({ level, message, timestampNanos, meta = {} }: LogEntry): string {
  // Temporal's "run id" is one execution; ours is the workflow id.
  const { workflowId, workflowRunId, runId, error, ...rest } = meta;
  for (const field of UNWANTED) delete rest[field];
  return JSON.stringify(
    {
      time: new Date(Number(timestampNanos / 1_000_000n)).toISOString(),
      level: level.toLowerCase(),
      message,
      run_id: workflowId,
      error: error === undefined ? undefined : messageOf(error),
      ...rest,
    },
    (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value),
  );
}
