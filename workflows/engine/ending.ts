import { runError, type RunError } from '../../contracts/errors';
import { isRecord } from '../../contracts/json';
import type { RunReport } from '../../contracts/result';
import { toJson } from './to-json';

export type Ending = Pick<RunReport<object>, 'success' | 'outcome' | 'reason' | 'error' | 'data_trail'> & {
  [field: string]: unknown;
};

/** The fields that prismflow writes into a result, or into its stored or encoded form. */
const OURS = new Set(
  `id environment started_at finished_at request model models config replayed study usage calls lost_requests step_errors
   reset_error environment_fields format_version prismflow_blob`.split(/\s+/),
);

export const cancelledError = (): RunError => runError('cancelled', 'The run was cancelled.');

export function errored(error: RunError, trail: object[]): Ending {
  return { success: false, outcome: 'error', reason: error.message, error, data_trail: trail };
}

/** Checks what `execute_node` returned. A field that would clash with ours moves to `environment_fields`. */
export function endingOf(returned: unknown, recorded: object[]): Ending {
  const result = toJson(returned, 'result');
  if (!isRecord(result) || typeof result.success !== 'boolean') {
    const found = isRecord(result) ? `success is ${show(result.success)}` : `it returned ${show(result)}`;
    throw new TypeError(`execute_node must return an object whose success is true or false, but ${found}.`);
  }
  const { success, outcome: named, reason, error, data_trail, ...further } = result;
  const trail = data_trail ?? toJson(recorded, 'the recorded trail');
  if (!Array.isArray(trail) || !trail.every(isRecord)) {
    throw new TypeError('result.data_trail must be a list of objects.');
  }

  const why = typeof reason === 'string' ? reason : null;
  let ending: Ending;
  if (isRunError(error)) {
    const { kind, message, role, provider } = error;
    ending = errored(toJson(runError(kind, message, { role, provider }), 'error'), trail);
  } else if (named === 'error') {
    const message = why ?? (typeof error === 'string' ? error : 'The environment reported an error.');
    ending = errored(runError('environment', message), trail);
  } else if (named === 'invalid') {
    ending = { success: false, outcome: named, reason: why, error: null, data_trail: trail };
  } else if (named === (success ? 'failed' : 'passed')) {
    throw new TypeError(`result.outcome is ${show(named)}, but result.success is ${success}.`);
  } else {
    ending = {
      success,
      outcome: success ? 'passed' : 'failed',
      reason: null,
      error: null,
      data_trail: trail,
    };
  }

  const unused = Object.entries({ outcome: named, reason, error: isRunError(error) ? null : error });
  const moved = [
    ...unused.filter(([name, value]) => value != null && value !== ending[name]),
    ...Object.entries(further).filter(([name]) => OURS.has(name)),
  ];
  return {
    ...ending,
    ...Object.fromEntries(Object.entries(further).filter(([name]) => !OURS.has(name))),
    ...(moved.length > 0 && { environment_fields: Object.fromEntries(moved) }),
  };
}

function isRunError(value: unknown): value is RunError {
  if (!isRecord(value) || typeof value.message !== 'string' || typeof value.type !== 'string') return false;
  return runError(value.kind as RunError['kind'], '').type === value.type;
}

function show(value: unknown): string {
  return (JSON.stringify(value) ?? 'nothing').slice(0, 80);
}
