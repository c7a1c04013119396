import { accountOf } from './account-of';
import type { RunError } from './errors';
import type { RunResult } from './result';

/** A result for a run that could store none itself: an `error`, or, given only a reason, `invalid`. */
export function unscoredResult(id: string, environment: string, why: RunError | string): RunResult {
  const now = new Date().toISOString();
  const error = typeof why === 'string' ? null : why;
  return {
    id,
    environment,
    outcome: error ? 'error' : 'invalid',
    success: false,
    reason: typeof why === 'string' ? why : why.message,
    error,
    data_trail: [],
    request: null,
    model: null,
    models: {},
    config: null,
    replayed: false,
    started_at: now,
    finished_at: now,
    ...accountOf([]),
  };
}
