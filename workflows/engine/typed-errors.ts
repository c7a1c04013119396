import { ConfigurationError, runError, type RunError, type RunErrorKind } from '../../contracts/errors';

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

/** `error` as something to throw, which `instanceof` tells from the other two types. */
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
