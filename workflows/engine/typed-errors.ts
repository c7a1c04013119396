import { ConfigurationError, runError, type RunError, type RunErrorKind } from '../../contracts/errors';
import { runErrorOf } from '../../contracts/run-failure';

/** Has the fields of a `RunError`, and carries one where `runErrorOf` looks for it. */
abstract class TypedError extends Error implements RunError {
  declare readonly type: RunError['type'];
  declare readonly kind: RunErrorKind;
  declare readonly role?: string;
  declare readonly provider?: string;
}

/** A model or its provider gave no usable reply. */
export class AgentError extends TypedError {
  override name = 'AgentError';

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    carry(this, runError('bad_reply', this.message));
  }
}

/** The sandbox, the time budget, an activity or the environment's own code stopped the work. */
export class ExecutionError extends TypedError {
  override name = 'ExecutionError';

  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    carry(this, runError('environment', this.message));
  }
}

/** `error` as an instance of its type's class, so that an environment can use `instanceof`. */
export function typedError(error: RunError): Error {
  const Type = { AgentError, ConfigurationError, ExecutionError }[error.type];
  return carry(new Type(error.message), error);
}

function carry(thrown: Error, error: RunError): Error {
  return Object.defineProperty(Object.assign(thrown, error), 'details', {
    value: [error],
    configurable: true,
  });
}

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
