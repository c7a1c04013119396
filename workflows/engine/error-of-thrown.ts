import { runError, type RunError } from '../../contracts/errors';
import { runErrorOf } from '../../contracts/run-failure';

// A failure's message is not a payload, so a long one cannot travel by reference.
const MOST_CHARACTERS = 20_000;

/** The `RunError` for anything that users' code can throw. */
export function errorOfThrown(thrown: unknown): RunError {
  const error = read(thrown);
  const isLong = error.message.length > MOST_CHARACTERS;
  return isLong ? { ...error, message: `${error.message.slice(0, MOST_CHARACTERS)}…` } : error;
}

function read(thrown: unknown): RunError {
  try {
    const message = typeof thrown === 'string' ? thrown : (thrown as Error | null)?.message;
    if (typeof message === 'string' && message !== '') return runErrorOf(thrown);
    const shown =
      typeof thrown === 'object' && message === undefined ? JSON.stringify(thrown) : String(thrown);
    return runError('environment', `The environment threw ${shown || 'an empty string'}.`);
  } catch {
    return runError('environment', 'The environment threw a value that cannot be shown.');
  }
}
