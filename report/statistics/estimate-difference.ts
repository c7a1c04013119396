import type { Estimate } from '../summary';
import { sum } from './sum';
import { tangoInterval } from './tango-interval';
import { Z } from './wilson-interval';

/** As if z² more problems had differed wholly. It keeps a few small differences from seeming precise. */
const CAUTION = Z ** 2;

/**
 * The mean of the problems' differences, each from -1 to 1. Without repeats they are -1, 0 or 1, and this is
 * Tango's interval. A fraction varies less than a whole pair does, so the counts are scaled up to match.
 */
export function estimateDifference(differences: number[]): Estimate | null {
  if (differences.length === 0) return null;
  const onlyA = sum(differences, (each) => Math.max(each, 0));
  const onlyB = sum(differences, (each) => Math.max(-each, 0));
  const scale = (onlyA + onlyB + CAUTION) / (sum(differences, (each) => each ** 2) + CAUTION);
  return tangoInterval(onlyA * scale, onlyB * scale, differences.length * scale);
}
