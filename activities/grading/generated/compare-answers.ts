import { setImmediate as yieldToEvents } from 'node:timers/promises';
import type { Leeway } from '../../../contracts/generated-cases';
import { itemsOf, parseValue, type Value } from './read-answer';
import type { Result } from './run-inputs';

const INTEGER = /^-?\d+$/;
const FRACTION = /^-?\d+(?:\.\d+(?:e[+-]?\d+)?|e[+-]\d+)$/i;

const STEPS_IN_A_SLICE = 10_000;
let steps = 0;

export const isFloat = (word: string): boolean => FRACTION.test(word);
const isNumber = (word: string): boolean => INTEGER.test(word) || isFloat(word);

/** Lets the worker send its heartbeats, which a comparison of megabytes would hold up for seconds. */
async function everyInSlices<Item>(
  items: Item[],
  test: (item: Item, at: number) => boolean | Promise<boolean>,
): Promise<boolean> {
  for (let at = 0; at < items.length; at++) {
    if (++steps % STEPS_IN_A_SLICE === 0) await yieldToEvents();
    const result = test(items[at]!, at);
    if (result !== true && !(await result)) return false;
  }
  return true;
}

export async function isSameResult(given: Result, wanted: Result, leeway: Leeway): Promise<boolean> {
  if (given.text === wanted.text) return true;
  const one = parseValue(given);
  await yieldToEvents();
  const other = parseValue(wanted);
  return one !== null && other !== null && isSame(one, other, leeway, 0);
}

/** The written tests have judged the answer's types, so a tuple is a list here, and a set is a list in any order. */
async function isSame(given: Value, wanted: Value, leeway: Leeway, depth: number): Promise<boolean> {
  if (typeof given === 'string' || typeof wanted === 'string')
    return typeof given === 'string' && typeof wanted === 'string' && isSameWord(given, wanted, leeway);
  const [ones, others] = [itemsOf(given), itemsOf(wanted)];
  if ('dict' in given !== 'dict' in wanted || ones.length !== others.length) return false;
  if (
    await everyInSlices(
      ones,
      (item, at) => item === others[at] || isSame(item, others[at]!, leeway, depth + 1),
    )
  )
    return true;
  const isFree =
    'set' in given || 'set' in wanted || (Array.isArray(wanted) && leeway.any_order?.includes(depth));
  return Boolean(isFree) && isSameInAnyOrder(ones, others, leeway, depth + 1);
}

function isSameWord(given: string, wanted: string, leeway: Leeway): boolean {
  if (given === wanted) return true;
  const words = [given, wanted];
  return words.some(isFloat) && words.every(isNumber) && isClose(+given, +wanted, leeway);
}

function isClose(given: number, wanted: number, { tolerance, decimals }: Leeway): boolean {
  if (tolerance === undefined) return given === wanted && Number.isSafeInteger(wanted);
  const lastDigit = decimals === undefined ? 0 : 10 ** -decimals;
  return Math.abs(given - wanted) <= lastDigit + tolerance * Math.max(1, Math.abs(wanted));
}

/**
 * No sorting pairs off items whose floats are only close. So the numbers are paired off by value, and then the items by
 * keys in which close numbers are the same. Right answers meet both; wrong ones can only among densely packed floats.
 */
async function isSameInAnyOrder(
  given: Value[],
  wanted: Value[],
  leeway: Leeway,
  depth: number,
): Promise<boolean> {
  const [one, other] = [await survey(given, depth), await survey(wanted, depth)];
  const free = new Set([...(leeway.any_order ?? []), ...one.setDepths, ...other.setDepths]);
  let runOf: RunOf | undefined;
  if (one.floats.length + other.floats.length > 0) {
    const [ones, others] = [sorted(one.floats, one.integers), sorted(other.floats, other.integers)];
    const isPaired = (number: number, at: number): boolean =>
      number === others[at] || isClose(number, others[at]!, leeway);
    if (ones.length !== others.length || !ones.every(isPaired)) return false;
    await yieldToEvents();
    runOf = findRuns(one.floats.concat(other.floats), one.integers.concat(other.integers), leeway);
  }

  function keyOf(value: Value, at: number): string {
    if (typeof value === 'string') {
      const run = runOf && isNumber(value) ? runOf(+value) : null;
      return run === null ? `${value.length}:${value}` : `#${run}`;
    }
    const keys = itemsOf(value).map((item) => keyOf(item, at + 1));
    return 'dict' in value ? `{${keys.join()}}` : `[${(free.has(at) ? keys.sort() : keys).join()}]`;
  }
  const counts = new Map<string, number>();
  const countBy =
    (step: number) =>
    (item: Value): boolean => {
      const key = keyOf(item, depth);
      const left = (counts.get(key) ?? 0) + step;
      counts.set(key, left);
      return left >= 0;
    };
  await everyInSlices(wanted, countBy(1));
  return everyInSlices(given, countBy(-1));
}

interface Contents {
  floats: number[];
  integers: number[];
  setDepths: Set<number>;
}

async function survey(items: Value[], depth: number): Promise<Contents> {
  const found: Contents = { floats: [], integers: [], setDepths: new Set() };
  function visit(value: Value, at: number): boolean {
    if (typeof value !== 'string') {
      if ('set' in value) found.setDepths.add(at);
      return itemsOf(value).every((item) => visit(item, at + 1));
    }
    if (INTEGER.test(value)) found.integers.push(+value);
    else if (isFloat(value)) found.floats.push(+value);
    return true;
  }
  await everyInSlices(items, (item) => visit(item, depth));
  return found;
}

const sorted = (some: number[], more: number[]): Float64Array => new Float64Array(some.concat(more)).sort();

type RunOf = (number: number) => number | null;

/** Tells which run of close numbers one is in. A run of integers alone is none, since those must be equal. */
function findRuns(floats: number[], integers: number[], leeway: Leeway): RunOf {
  const all = sorted(floats, integers);
  const starts = all.filter(
    (number, at) =>
      at === 0 || !(isClose(all[at - 1]!, number, leeway) || isClose(number, all[at - 1]!, leeway)),
  );
  function indexOf(number: number): number {
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (starts[middle]! <= number) low = middle;
      else high = middle;
    }
    return low;
  }
  const hasFloat = new Uint8Array(starts.length);
  for (const float of floats) hasFloat[indexOf(float)] = 1;
  return (number) => {
    const index = indexOf(number);
    return hasFloat[index] ? index : null;
  };
}
