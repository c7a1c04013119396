import type { Rate } from '../summary';
import { sum } from './sum';
import { wilsonInterval, Z } from './wilson-interval';

/** One model's scored evaluations of one problem. */
export interface Repeats {
  passed: number;
  scored: number;
}

/** The variance of z² problems that are always or never passed. It keeps a few problems from seeming precise. */
const CAUTION = Z ** 2 / 4;

/** Wilson's interval on an effective sample size, which is the number of evaluations if none is a repeat. */
export function estimateRate(problems: Repeats[]): Rate | null {
  const passed = sum(problems, (each) => each.passed);
  const scored = sum(problems, (each) => each.scored);
  if (scored === 0) return null;
  const value = passed / scored;

  const squares = sum(problems, (each) => each.scored ** 2);
  const caution = (CAUTION * squares) / problems.length;
  const between = sum(problems, (each) => (each.passed - value * each.scored) ** 2);
  const within = sum(problems, (each) => each.passed * (each.scored - each.passed));
  // Kish's size holds if repeats always agree. They add to it as far as they are seen to differ.
  const size = (scored ** 2 / squares) * (1 + within / (between + caution));
  return { passed, ...wilsonInterval(value, Math.min(size, scored)) };
}
