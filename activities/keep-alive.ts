import { Context } from '@temporalio/activity';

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
