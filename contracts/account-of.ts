import type { RunAccount } from './result';
import type { CallSummary } from './role-call';
import { addUsage, NO_USAGE } from './usage';

export function accountOf(calls: CallSummary[]): RunAccount {
  return { usage: calls.map((call) => call.usage).reduce(addUsage, NO_USAGE), calls };
}
