import type { Answer, Result } from './run-inputs';

/**
 * An answer. A number stays the word that it was written as, since JavaScript would round it, and a string keeps its
 * quotes. A program's output is its lines, each a list of words. A dict is its keys, in order, each before its value.
 */
export type Value = string | Value[] | { set: Value[] } | { dict: Value[] };

const JSON_TOKEN = /[[\]{}]|"[^"]*"|[\w.+-]+/g;
const SET_KEY = '"\\u0000set"';
const DEEPEST = 200;
const LONGEST_WANTED = 8 * 2 ** 20;

const asWord = (word: string): string => (word === 'true' ? '1' : word === 'false' ? '0' : word);

/** Null if the answer is no plain value, or is nested too deeply. */
export function parseValue({ text, is_output }: Result): Value | null {
  if (is_output)
    return text
      .trimEnd()
      .split('\n')
      .map((line) => line.trim().split(/\s+/).map(asWord));
  // A pattern that steps over a string's escapes would overflow the stack on a long one.
  const unquoted = text.replaceAll('\\\\', '\\u005c').replaceAll('\\"', '\\u0022');
  const open: Value[][] = [];
  let items: Value[] = [];
  for (const token of unquoted.match(JSON_TOKEN) ?? []) {
    if (token === '[' || token === '{') {
      if (open.push(items) >= DEEPEST) return null;
      items = [];
    } else if (token === ']' || token === '}') {
      const outer = open.pop();
      if (!outer) return null;
      outer.push(token === ']' ? items : toSetOrDict(items));
      items = outer;
    } else items.push(asWord(token));
  }
  return open.length === 0 && items.length === 1 ? items[0]! : null;
}

function toSetOrDict(items: Value[]): Value {
  if (items[0] === SET_KEY && Array.isArray(items[1])) return { set: items[1] };
  const entries = Array.from({ length: items.length / 2 }, (_, at) => {
    // JSON's keys are all strings, so a key that reads as a number is taken for one.
    const key = asWord(String(items[2 * at]).slice(1, -1));
    return { key, rank: Number.isNaN(+key) ? Infinity : +key, item: items[2 * at + 1]! };
  });
  entries.sort((a, b) => a.rank - b.rank || (a.key < b.key ? -1 : 1));
  return { dict: entries.flatMap(({ key, item }) => [key, item]) };
}

export function itemsOf(value: Exclude<Value, string>): Value[] {
  return Array.isArray(value) ? value : 'set' in value ? value.set : value.dict;
}

/** Whether a reference's result can serve as an expected answer. */
export function canBeCompared(result: Result): boolean {
  const { text, is_output } = result;
  if (text.length > LONGEST_WANTED) return false;
  // Most long answers have too few brackets to be deep, and need not be parsed.
  const isShallow = text !== '' && text.split(/[[{]/, DEEPEST).length < DEEPEST;
  return is_output || isShallow || parseValue(result) !== null;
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
