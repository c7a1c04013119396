import type { Comparing } from '../../../contracts/program';

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,6}))?$/i;
const INTEGER = /^-?\d+$/;
const FLOAT = /\.\d|e/i;
/** Zeros in front make it a string of digits, such as bits or a time of day. */
export const PADDED = /^[+-]?0\d/;
/** In binary, 0.333334 is a little more than 0.000001 from 0.333333. */
const ROUNDING = 1e-15;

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

/**
 * Whether a word is a number that may stand for the wanted one. The wanted word decides: only one with a fraction
 * allows the tolerance. An integer must be met exactly, though as a float it may be written `2.0`.
 */
export function isSameNumber(given: string, wanted: string, tolerance: number): boolean {
  const [one, other] = [exactValue(given), exactValue(wanted)];
  if (one === null || other === null) return false;
  if (given === wanted) return true;
  if (PADDED.test(given) || PADDED.test(wanted)) return false;
  if (!FLOAT.test(wanted))
    return one === other && INTEGER.test(wanted) && (FLOAT.test(given) || INTEGER.test(given));
  if (one === other) return true;
  const allowed = (tolerance + ROUNDING) * Math.max(1, Math.abs(+wanted));
  return tolerance > 0 && Number.isFinite(allowed) && Math.abs(+given - +wanted) <= allowed;
}

function isSameWord(given: string, wanted: string, { tolerance, by_value }: Comparing): boolean {
  if (given === wanted) return true;
  if (by_value && exactValue(given) !== null && exactValue(given) === exactValue(wanted)) return true;
  return tolerance != null && isSameNumber(given, wanted, tolerance);
}

/** The number of the first line at which an output differs from what is wanted; null if it does not. */
export function firstDifference(given: string, wanted: string, comparing: Comparing): number | null {
  const { tolerance, by_tokens, by_value, ignore_case } = comparing;
  if (ignore_case) [given, wanted] = [given.toLowerCase(), wanted.toLowerCase()];
  if (given === wanted) return null;
  const isLoose = tolerance != null || by_tokens || by_value;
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
      ones.every((word, index) => isSameWord(word, others[index]!, comparing))
    );
  };
  const [lines, wantedLines] = [linesOf(given), linesOf(wanted)];
  const index = (lines.length > wantedLines.length ? lines : wantedLines).findIndex(
    (_, at) => !isSame(lines[at], wantedLines[at]),
  );
  return index < 0 ? null : index + 1;
}
