export interface Normal {
  mean: number;
  variance: number;
}

/** Normal distributions whose weights add up to 1. */
export type Mixture = (Normal & { weight: number })[];

export const chanceOf = (logit: number): number => 1 / (1 + Math.exp(-logit));
export const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
export const average = (values: number[]): number => total(values) / values.length;

export function density({ mean, variance }: Normal, at: number): number {
  return Math.exp(-((at - mean) ** 2) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
}

/** Abramowitz and Stegun's 26.2.17, which is within 1e-7. */
export function shareBelow({ mean, variance }: Normal, at: number): number {
  const z = (at - mean) / Math.sqrt(variance);
  const t = 1 / (1 + 0.2316419 * Math.abs(z));
  const series = [1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153].reduce(
    (sum, term) => (sum + term) * t,
    0,
  );
  const tail = density({ mean: 0, variance: 1 }, z) * series;
  return z > 0 ? 1 - tail : tail;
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
