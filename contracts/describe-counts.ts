// Phrases that the terminal and the report's page share.

/** Such as `8 confirmed, 2 corrected`. */
export function describeSuites(counts: Record<string, number>): string {
  return Object.entries(counts)
    .flatMap(([status, count]) => (count > 0 ? `${count} ${status}` : []))
    .join(', ');
}

/** What a rate rests on, where that is not just the scored evaluations beside it. */
export function basisOf(
  { scored, undecided }: { scored: number; undecided: number },
  beside: { scored: number },
): string {
  if (scored === beside.scored && undecided === 0) return '';
  return `of ${scored}${undecided > 0 ? `, ${undecided} undecided` : ''}`;
}
