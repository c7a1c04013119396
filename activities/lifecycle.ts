import { Context } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure } from '@temporalio/common';
import { messageOf } from '../contracts/errors';
import { runErrorOf, runFailure } from '../contracts/run-failure';
import { isStoreOutage } from '../store/outages';

const HEARTBEAT_INTERVAL_MS = 2500;

/**
 * Heartbeats while `work` runs, so that Temporal notices a dead worker and the activity hears of a cancel.
 * Work that ends within one interval costs the server nothing.
 */
export async function keepAlive<T>(work: () => Promise<T>): Promise<T> {
  const context = Context.current();
  const timer = setInterval(() => context.heartbeat(), HEARTBEAT_INTERVAL_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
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

/** Wraps a bookkeeping activity: Temporal waits out a Redis outage, and any other fault ends the run. */
export function failUnlessOutage<Input, Output>(
  activity: (input: Input) => Promise<Output>,
): (input: Input) => Promise<Output> {
  return async (input) => {
    try {
      return await activity(input);
    } catch (error) {
      if (!isStoreOutage(error)) throw runFailure(runErrorOf(error));
      throw ApplicationFailure.retryable(`Waiting for Redis: ${messageOf(error)}`, 'StoreUnavailable');
    }
  };
}
