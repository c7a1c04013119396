import type { Leeway } from '../../../contracts/generated-cases';
import type { Answer, Result } from './run-inputs';

/**
 * An answer. A number stays the word that it was written as, since JavaScript would round it, and a string starts with
 * a quote. A program's output is its lines, each a list of words.
 */
export type Value = string | Value[] | { set: Value[] } | { dict: Value[][] };

const INTEGER = /^-?\d+$/;
const FRACTION = /^-?\d+(?:\.\d+(?:e[+-]?\d+)?|e[+-]\d+)$/i;
const AS_NUMBER: Record<string, string> = { true: '1', false: '0' };
const JSON_SCALAR = /"[^"\\]*(?:\\.[^"\\]*)*"|[\w.+-]+/g;
const SET_KEY = "'\0set";

export const isFloat = (word: string): boolean => FRACTION.test(word);
const asNumber = (word: string): string => (Object.hasOwn(AS_NUMBER, word) ? AS_NUMBER[word]! : word);

export function parseValue({ text, is_output }: Result): Value {
  if (is_output)
    return text
      .trimEnd()
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
  const asWords = text.replace(JSON_SCALAR, (word) =>
    word.startsWith('"') ? `"'${word.slice(1)}` : `"${word}"`,
  );
  return JSON.parse(asWords, (_, value: string | Value[] | Record<string, Value[]>): Value => {
    if (typeof value === 'string' || Array.isArray(value)) return value;
    const set = value[SET_KEY];
    // JSON's keys are all strings, so a key that reads as a number is taken for one.
    return set ? { set } : { dict: Object.entries(value).map(([key, item]) => [key.slice(1), item]) };
  }) as Value;
}

export function itemsOf(value: Exclude<Value, string>): Value[] {
  return Array.isArray(value) ? value : 'set' in value ? value.set : value.dict;
}

/** A function that returns `None` for every input works in place. */
export function returnsNothing(answers: Answer[]): boolean {
  return answers.every(({ returned }) => returned.text === 'null' && !returned.is_output);
}

/** The argument in which a reference that works in place leaves its answer. */
export function findAnswerArgument(answers: Answer[]): number | undefined {
  if (!returnsNothing(answers)) return undefined;
  const changed = answers.map((answer) => answer.arguments?.findIndex(({ is_changed }) => is_changed) ?? -1);
  return changed.find((index) => index >= 0);
}

export function resultOf(answer: Answer, argument: number | undefined): Result {
  return (argument === undefined ? undefined : answer.arguments?.[argument]) ?? answer.returned;
}

export function isSameResult(given: Result, wanted: Result, leeway: Leeway): boolean {
  if (given.text === wanted.text) return true;
  return isSame(parseValue(given), parseValue(wanted), leeway, 0);
}

/** The written tests have judged the answer's types, so a tuple is a list here, and a set is a list in any order. */
function isSame(given: Value, wanted: Value, leeway: Leeway, depth: number): boolean {
  if (typeof given === 'string' || typeof wanted === 'string')
    return typeof given === 'string' && typeof wanted === 'string' && isSameWord(given, wanted, leeway);
  if ('dict' in given !== 'dict' in wanted || itemsOf(given).length !== itemsOf(wanted).length) return false;
  const isOrdered = Array.isArray(given) && Array.isArray(wanted) && !leeway.any_order?.includes(depth);
  const [ones, others] = [given, wanted].map((each) => (isOrdered ? itemsOf(each) : sorted(itemsOf(each))));
  // An entry of a dict is its key and its value, in that order, both one level below the dict.
  const [below, otherBelow] = [ones!, others!].map((items) => ('dict' in wanted ? items.flat() : items));
  return below!.every((item, index) => isSame(item, otherBelow![index]!, leeway, depth + 1));
}

function isSameWord(givenWord: string, wantedWord: string, { tolerance, decimals }: Leeway): boolean {
  const [given, wanted] = [asNumber(givenWord), asNumber(wantedWord)];
  if (given === wanted) return true;
  if (![given, wanted].some(isFloat) || ![given, wanted].every((word) => isFloat(word) || INTEGER.test(word)))
    return false;
  if (tolerance === undefined) return +given === +wanted && Number.isSafeInteger(+wanted);
  const lastDigit = decimals === undefined ? 0 : 10 ** -decimals;
  return Math.abs(+given - +wanted) <= lastDigit + tolerance * Math.max(1, Math.abs(+wanted));
}

function sorted(items: Value[]): Value[] {
  const keyed = items.map((item) => ({ item, key: `${keyOf(item)}\0${JSON.stringify(item)}` }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key))).map(({ item }) => item);
}

/** The same for values that differ only in order, or in a float's last digits. */
function keyOf(value: Value): string {
  if (typeof value !== 'string') return `[${itemsOf(value).map(keyOf).sort().join()}]`;
  return isFloat(value) ? String(+Number(value).toPrecision(9)) : asNumber(value);
}
