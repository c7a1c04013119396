/** The sizes that a generator is asked for. Most are small: a mistake of logic shows there, on an input that a model can read. */
export const SIZES = [
  ...[
    0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 24, 26, 28, 30, 32,
  ],
  ...[35, 38, 41, 44, 47, 50, 55, 60, 65, 70, 75, 80, 90, 100, 100, 100, 100, 100, 100],
];
export const LARGE_SIZE = 90;

const MOST_SHARE_DIFFERING = 1 / 3;
/** How often the references must have agreed before the fast one's answer is enough. */
const LEAST_AGREEMENTS = 5;

/** Of the references, on an input that neither rejects. `unfinished`: the plain one was too slow. */
export type Comparison = 'agree' | 'differ' | 'unfinished';

/** Which inputs become cases, and unless all do, why not. */
export function weighComparisons(
  comparisons: Comparison[],
  allowsAnyAnswer: boolean,
): { isKept: boolean[]; objection?: string } {
  const keep = (kinds: Comparison[], objection?: string): ReturnType<typeof weighComparisons> => ({
    isKept: comparisons.map((each) => kinds.includes(each)),
    objection,
  });
  const count = (kind: Comparison): number => comparisons.filter((each) => each === kind).length;
  const [agreed, differed] = [count('agree'), count('differ')];

  if (differed > 0) {
    // Where the statement allows several answers, they are meant to differ.
    const isOften = !allowsAnyAnswer && differed > (agreed + differed) * MOST_SHARE_DIFFERING;
    const objection = `The references differ on ${differed} of the ${agreed + differed} inputs that both answer.`;
    return keep(isOften ? [] : ['agree'], objection);
  }
  if (agreed > 0 && allowsAnyAnswer)
    return keep([], 'The statement allows several answers, and the references always choose the same.');
  if (agreed < LEAST_AGREEMENTS)
    return keep(['agree'], 'The plain reference is too slow for nearly every input.');
  return keep(['agree', 'unfinished']);
}
