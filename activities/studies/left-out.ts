import { ConfigurationError } from '../../contracts/errors';
import type { LeftOut } from '../../contracts/study/study';

/** Past both, the fault is more likely in the set-up than in the problems. */
const [MOST_LEFT_OUT, MOST_SHARE_LEFT_OUT] = [2, 1 / 4];
const MOST_LISTED = 5;

/** Throws if so many are left out that a rate would not be the benchmark's. */
export function refuseIfMany(leftOut: LeftOut[], total: number, advice: string[]): void {
  if (
    leftOut.length < total &&
    (leftOut.length <= MOST_LEFT_OUT || leftOut.length <= total * MOST_SHARE_LEFT_OUT)
  )
    return;
  throw new ConfigurationError(
    [
      `${leftOut.length} of ${total} problems fail their own reference or checker, so no model was called.`,
      ...leftOut.slice(0, MOST_LISTED).map(({ id, reason }) => `  ${id}: ${reason}`),
      ...advice,
    ].join('\n'),
  );
}
