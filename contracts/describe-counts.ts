// Phrases that the terminal and the report's page share.
import type { Measure } from './read-trail';

/** Such as `8 confirmed, 2 corrected`. */
export function describeSuites(counts: Record<string, number>): string {
  return Object.entries(counts)
    .flatMap(([status, count]) => (count > 0 ? `${count} ${status}` : []))
    .join(', ');
}

/** Empty if none is. */
export function describeUndecided(count: number): string {
  return count > 0 ? `${count} undecided` : '';
}

/** What a rate rests on, where that is not just the scored evaluations beside it. */
export function basisOf(
  rates: Record<Measure, { scored: number } | null> & { scored: number; undecided: Record<Measure, number> },
  measure: Measure,
): string {
  const [rate, undecided] = [rates[measure], describeUndecided(rates.undecided[measure])];
  if (!rate || (rate.scored === rates.scored && !undecided)) return undecided;
  return [`of ${rate.scored}`, undecided].filter(Boolean).join(', ');
}
