// Phrases that the terminal and the report's page share.
import type { Measure } from './read-trail';

/** A share from 0 to 1, without the sign. Only none is shown as 0, and only all as 100. */
export function percent(share: number, digits = 1): string {
  const step = 10 ** -digits;
  const isExact = share < 1e-9 || share > 1 - 1e-9;
  return (isExact ? Math.abs(share) * 100 : Math.min(100 - step, Math.max(step, share * 100))).toFixed(
    digits,
  );
}

/** Such as `a, b and 3 more`. */
export function listSome(names: string[], most = 5): string {
  return `${names.slice(0, most).join(', ')}${names.length > most ? ` and ${names.length - most} more` : ''}`;
}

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
