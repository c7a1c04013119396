import { runError } from '../../contracts/errors';
import { runFailure } from '../../contracts/run-failure';

/**
 * Counts one problem's working time, as its activities report it. Overlapping steps count once. Time spent queued,
 * backing off or with no worker does not count.
 */
export class WorkingClock {
  private elapsedMs = 0;

  constructor(private readonly budgetSeconds: number) {}

  /** Starts the allowance again, so that cleaning up is possible when the time has run out. */
  renew(): void {
    this.elapsedMs = 0;
  }

  /** Runs a step, unless the time is used up. A step that has begun is paid for, so it may finish. */
  async time<T extends { working_ms: number }>(label: string, step: () => Promise<T>): Promise<T> {
    const startMs = this.elapsedMs;
    if (startMs > this.budgetSeconds * 1000) {
      const used = (startMs / 1000).toFixed(1);
      const message = `The timeout of ${this.budgetSeconds} s of working time ran out (${used} s used) before: ${label}.`;
      throw runFailure(runError('time_budget', message));
    }
    const done = await step();
    this.elapsedMs = Math.max(this.elapsedMs, startMs + done.working_ms);
    return done;
  }
}
