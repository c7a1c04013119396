import type { Estimate } from '../summary';

/** The standard normal quantile for a two-sided 95% interval. */
export const Z = 1.959963984540054;

/** Wilson's score interval. `size` need not be whole. */
export function wilsonInterval(value: number, size: number): Estimate {
  const pull = Z ** 2 / size;
  const centre = (value + pull / 2) / (1 + pull);
  const half = Math.sqrt(pull * value * (1 - value) + pull ** 2 / 4) / (1 + pull);
  return { value, low: value === 0 ? 0 : centre - half, high: value === 1 ? 1 : centre + half };
}
