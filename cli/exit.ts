import { once, setMaxListeners } from 'node:events';
import type { RunResult } from '../contracts/result';
import { note } from './output/terminal';

export const EXIT = { ran: 0, couldNotFinish: 1, badUsage: 2, underThreshold: 3 } as const;

/** Makes a command's action from a function that returns its exit status. */
export function exitsWith<Args extends unknown[]>(
  action: (...args: Args) => Promise<number>,
): (...args: Args) => Promise<void> {
  return async (...args) => void (process.exitCode = await action(...args));
}

export function exitStatusOf({ error }: Pick<RunResult, 'error'>): number {
  if (!error) return EXIT.ran;
  return error.type === 'ConfigurationError' ? EXIT.badUsage : EXIT.couldNotFinish;
}

// npm passes on the signal that the terminal has already sent to the whole group.
const SAME_KEYPRESS_MS = 300;

/** A signal that aborts on Ctrl-C or SIGTERM. A second one ends the process at once. */
export function onInterrupt(): AbortSignal {
  const controller = new AbortController();
  // Each of a long wait's polls listens to it.
  setMaxListeners(0, controller.signal);
  let firstMs = 0;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      if (controller.signal.aborted) {
        if (Date.now() - firstMs > SAME_KEYPRESS_MS) process.exit(EXIT.couldNotFinish);
        return;
      }
      firstMs = Date.now();
      if (process.stderr.isTTY)
        note('\nStopping once the calls in flight are stored. Ctrl-C again drops them.');
      controller.abort();
    });
  }
  return controller.signal;
}

export async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}
