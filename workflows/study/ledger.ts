import type { PreparedStudy } from '../../activities/studies/study-activities';
import { addToModel, isAccountFault, type ChildEnding } from '../../contracts/study/study';
import { addUsage } from '../../contracts/usage';
import type { Backlog, Task } from './backlog';

// So many errors in a row are a fault of the set-up, such as a misspelt model, and not chance.
const ERRORS_BEFORE_PAUSE = 25;

/** All that a study knows. It is plain data, since it passes from one execution to the next. */
export interface Ledger extends PreparedStudy, Backlog {
  /** The children in flight, by id. */
  running: Record<string, Task>;
  pause: { reason: string; has_fault: boolean } | null;
  /** What it is busy with before its first evaluation. */
  doing?: string;
  /** Errors in a row, by model number; `null` is the making of problems. */
  error_streaks: Record<string, number>;
}

export function newLedger(prepared: PreparedStudy): Ledger {
  return { ...prepared, ready: [], running: {}, pause: null, error_streaks: {} };
}

export function enterEnding(ledger: Ledger, task: Task, { outcome, error, usage }: ChildEnding): void {
  if (error && isAccountFault(error.kind)) {
    // Its usage is counted when it ends for good, since it then reports all of it.
    ledger.ready.unshift(task);
    ledger.pause = { reason: error.message, has_fault: true };
    return;
  }

  ledger.tally.usage = addUsage(ledger.tally.usage, usage);
  if (task.model !== null) addToModel(ledger.by_model?.[task.model], outcome, usage);
  if (task.model !== null) ledger.tally[outcome]++;
  else if (outcome !== 'passed') ledger.tally[outcome] += task.waiting.length;
  else ledger.ready.push(...task.waiting.map((model) => ({ problem: task.problem, model })));

  const streak = error ? (ledger.error_streaks[String(task.model)] ?? 0) + 1 : 0;
  ledger.error_streaks[String(task.model)] = streak;
  if (error && streak >= ERRORS_BEFORE_PAUSE) {
    ledger.pause = {
      reason: `${streak} evaluations in a row ended in error. The last: ${error.message}`,
      has_fault: true,
    };
  }
}
