import { Context } from '@temporalio/activity';
import { CancelledFailure } from '@temporalio/common';
import type { WorkerRegistry } from '../store/worker-registry';

const TICK_MS = 3000;
/** How late a heartbeat may be. */
const GRACE_MS = 5000;
const CANCEL_POLL_MS = 1000;

const running = new Set<Context>();

/**
 * Heartbeats while `work` runs, so that Temporal notices a dead worker. Each heartbeat is a write in Temporal's
 * database, so they are as few as the activity's timeout allows.
 */
export async function keepAlive<T>(work: () => Promise<T>): Promise<T> {
  const context = Context.current();
  const timeoutMs = context.info.heartbeatTimeoutMs ?? 0;
  const intervalMs = timeoutMs > 2 * GRACE_MS ? timeoutMs - GRACE_MS : TICK_MS;
  const beatWithin = (ms: number): NodeJS.Timeout =>
    // Heartbeats that leave on the same tick cost both sides far less than they do one by one.
    setTimeout(beat, ms - ((Date.now() + ms + TICK_MS / 10) % TICK_MS) + TICK_MS / 10);
  function beat(): void {
    context.heartbeat();
    timer = beatWithin(intervalMs);
  }
  // The first comes early by a random share, or calls that began together would all heartbeat at once for ever.
  let timer = beatWithin(Math.max(intervalMs * (1 - Math.random() / 2), TICK_MS));
  running.add(context);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
    running.delete(context);
  }
}

/**
 * An activity hears of a cancel only in the answer to a heartbeat. So that rare heartbeats delay no cancel, a run
 * announces one in Redis, and its activities heartbeat at once. Returns the function that stops.
 */
export function hurryCancels(registry: WorkerRegistry): () => void {
  async function poll(): Promise<void> {
    const cancelled = new Set(running.size > 0 ? await registry.cancels() : []);
    for (const context of running)
      if (cancelled.has(context.info.workflowExecution?.workflowId ?? '')) context.heartbeat();
  }
  // Without Redis the cancel still arrives, with the next heartbeat.
  const timer = setInterval(() => void poll().catch(() => {}), CANCEL_POLL_MS).unref();
  return () => clearInterval(timer);
}

/**
 * Aborts when the run is cancelled or the worker must exit. Temporal also cancels an activity that timed
 * out or whose workflow ended; a request in flight is paid for by then, so it is left to finish.
 */
export function watchForStop(): AbortController {
  const context = Context.current();
  const stop = new AbortController();
  const check = (): void => {
    const details = context.cancellationDetails;
    if (details && !details.cancelRequested && !details.workerShutdown) return;
    stop.abort(new CancelledFailure(details?.workerShutdown ? 'WORKER_SHUTDOWN' : 'CANCELLED'));
  };
  if (context.cancellationSignal.aborted) check();
  else context.cancellationSignal.addEventListener('abort', check, { once: true });
  return stop;
}

/** Stops waiting for `work` when `signal` aborts. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
