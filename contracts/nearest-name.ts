import leven from 'leven';

const simplify = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');

/** The known name of which `name` is probably a misspelling. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  const typed = simplify(name);
  const allowedEdits = typed.length > 4 ? 2 : 1;
  return known
    .filter((candidate) => Math.abs(simplify(candidate).length - typed.length) <= allowedEdits)
    .map((candidate) => ({ candidate, edits: leven(typed, simplify(candidate)) }))
    .filter(({ edits }) => edits <= allowedEdits)
    .sort((left, right) => left.edits - right.edits)[0]?.candidate;
}
