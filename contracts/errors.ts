/** The three types of failure that a run can end with. They are the workflow's Temporal failure types. */
export type RunErrorType = 'ConfigurationError' | 'AgentError' | 'ExecutionError';

const TYPE_OF_KIND = {
  configuration: 'ConfigurationError',
  bad_key: 'AgentError',
  no_balance: 'AgentError',
  unknown_model: 'AgentError',
  prompt_too_long: 'AgentError',
  request_refused: 'AgentError',
  provider_unavailable: 'AgentError',
  bad_reply: 'AgentError',
  replay_exhausted: 'AgentError',
  sandbox: 'ExecutionError',
  time_budget: 'ExecutionError',
  budget_spent: 'ExecutionError',
  environment: 'ExecutionError',
  cancelled: 'ExecutionError',
} as const satisfies Record<string, RunErrorType>;

export type RunErrorKind = keyof typeof TYPE_OF_KIND;

/** Why a run ended as `error`. */
export interface RunError {
  type: RunErrorType;
  kind: RunErrorKind;
  message: string;
  role?: string;
  provider?: string;
}

export function runError(
  kind: RunErrorKind,
  message: string,
  source: Pick<RunError, 'role' | 'provider'> = {},
): RunError {
  return { type: TYPE_OF_KIND[kind], kind, message, ...source };
}

/** Something the user wrote is wrong. The message names the file or field, and the cause. */
export class ConfigurationError extends Error {
  override name = 'ConfigurationError';
}

/** For `catch`, after reading something that Redis may no longer hold. The store reports that as a `ConfigurationError`. */
export function nullIfLost(error: unknown): null {
  if (error instanceof ConfigurationError) return null;
  throw error;
}

/** Reads `message` by shape, because errors from another V8 context fail `instanceof Error`. */
export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}
