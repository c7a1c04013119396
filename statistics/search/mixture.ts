import { ndtr } from 'cephes';
import { total } from '../../contracts/collections';

export interface Normal {
  mean: number;
  variance: number;
}

/** Normal distributions whose weights add up to 1. */
export type Mixture = (Normal & { weight: number })[];

export const chanceOf = (logit: number): number => 1 / (1 + Math.exp(-logit));

/** The mean chance over a normal logit, which is nearer one half than the chance at the logit's mean. */
export const meanChanceOf = ({ mean, variance }: Normal): number =>
  chanceOf(mean / Math.sqrt(1 + (Math.PI * variance) / 8));

export function density({ mean, variance }: Normal, at: number): number {
  return Math.exp(-((at - mean) ** 2) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
}

export function shareBelow({ mean, variance }: Normal, at: number): number {
  return ndtr((at - mean) / Math.sqrt(variance));
}

export function momentsOf(mixture: Mixture): Normal {
  const mean = total(mixture.map((part) => part.weight * part.mean));
  return {
    mean,
    variance: total(mixture.map((part) => part.weight * (part.variance + (part.mean - mean) ** 2))),
  };
}

export function chanceBelow(mixture: Mixture, at: number): number {
  return total(mixture.map((part) => part.weight * shareBelow(part, at)));
}

export function quantile(mixture: Mixture, share: number): number {
  let [low, high] = [-40, 40];
  while (high - low > 1e-4) {
    const middle = (low + high) / 2;
    if (chanceBelow(mixture, middle) < share) low = middle;
    else high = middle;
  }
  return (low + high) / 2;
}

/** Weights in the ratio of `e` to these powers, which add up to 1. */
export function weightsOf(logs: number[]): number[] {
  const most = Math.max(...logs);
  const powers = logs.map((log) => Math.exp(log - most));
  const sum = total(powers);
  return powers.map((power) => power / sum);
}
