import type { RunResult } from '../contracts/result';

export const EXIT = { ran: 0, couldNotFinish: 1, badUsage: 2, underThreshold: 3 } as const;

export function exitStatusOf({ error }: Pick<RunResult, 'error'>): number {
  if (!error) return EXIT.ran;
  return error.type === 'ConfigurationError' ? EXIT.badUsage : EXIT.couldNotFinish;
}
