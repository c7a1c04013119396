import type { ReplyFlag } from '../../contracts/role-call';

/** No usable problem or suite could be had. The problem is `invalid`, and counts neither for nor against. */
export class UnusableProblem extends Error {}

const FLAG_MEANINGS: Record<ReplyFlag, string> = {
  cut_off: 'The reply was cut off at the token limit.',
  empty: 'The reply was empty.',
  filtered: "The provider's content filter stopped the reply.",
};

/** What is wrong with a reply, as a sentence; null if it is whole. */
export function flawOf({ flags }: { flags: ReplyFlag[] }): string | null {
  return flags[0] ? FLAG_MEANINGS[flags[0]] : null;
}
