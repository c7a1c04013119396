import type { Comparing } from '../../../contracts/program';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i;

/** The same for two ways to write one number, however long it is. */
function exactValue(token: string): string | null {
  const [, sign, whole, fraction = '', exponent = '0'] = NUMBER.exec(token) ?? [];
  if (whole === undefined) return null;
  const digits = whole + fraction;
  let [start, end] = [0, digits.length];
  while (digits[start] === '0') start++;
  while (end > start && digits[end - 1] === '0') end--;
  return start === end
    ? '0'
    : `${sign === '-' ? '-' : ''}${digits.slice(start, end)}e${Number(exponent) + whole.length - start}`;
}

function isSameNumber(given: string, wanted: string, tolerance: number): boolean {
  const [one, other] = [exactValue(given), exactValue(wanted)];
  if (one === null || other === null) return false;
  // Two integers must be equal, or a long one could be wrong in its last digits.
  const mayDiffer = /[.e]/i.test(given + wanted) && tolerance > 0 && Number.isFinite(+wanted);
  return (
    one === other || (mayDiffer && Math.abs(+given - +wanted) <= tolerance * Math.max(1, Math.abs(+wanted)))
  );
}

/** The number of the first line at which an output differs from what is wanted; null if it does not. */
export function firstDifference(
  given: string,
  wanted: string,
  { tolerance, by_tokens }: Comparing,
): number | null {
  if (given === wanted) return null;
  const isLoose = tolerance != null || by_tokens;
  const linesOf = (text: string): string[] =>
    by_tokens
      ? [text.trim()]
      : (isLoose ? text.trim() : text.trimEnd())
          .split('\n')
          .map((line) => (isLoose ? line.trim() : line.trimEnd()));
  const isSame = (one = '', other = ''): boolean => {
    if (one === other || !isLoose) return one === other;
    const [ones, others] = [one.split(/\s+/), other.split(/\s+/)];
    return (
      ones.length === others.length &&
      ones.every(
        (token, index) =>
          token === others[index] || (tolerance != null && isSameNumber(token, others[index]!, tolerance)),
      )
    );
  };
  const [lines, wantedLines] = [linesOf(given), linesOf(wanted)];
  const index = (lines.length > wantedLines.length ? lines : wantedLines).findIndex(
    (_, at) => !isSame(lines[at], wantedLines[at]),
  );
  return index < 0 ? null : index + 1;
}
