import { Context } from '@temporalio/activity';
import { CancelledFailure } from '@temporalio/common';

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
