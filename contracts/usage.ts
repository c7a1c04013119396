export interface Usage {
  calls: number;
  /** With the cached ones. */
  prompt_tokens: number;
  /** With the reasoning. */
  completion_tokens: number;
  total_tokens: number;
  /** In US dollars, over the calls whose price is known; null if none is. */
  cost: number | null;
  /** Calls that the totals leave out, because the provider did not say. */
  calls_without_tokens: number;
  calls_without_cost: number;
  /** These four are absent from results that were stored before they were counted. */
  reasoning_tokens?: number;
  /** Read from the provider's cache, and written to it. */
  cached_tokens?: number;
  cache_write_tokens?: number;
  /** Requests that gave no usable reply but may have been billed. The totals hold what is known of them. */
  lost_requests?: number;
  /** The date of the bundled list prices, if any of the cost comes from them. */
  prices_as_of?: string;
}

const COUNTS = [
  'calls',
  'prompt_tokens',
  'completion_tokens',
  'total_tokens',
  'reasoning_tokens',
  'cached_tokens',
  'cache_write_tokens',
  'calls_without_tokens',
  'calls_without_cost',
  'lost_requests',
] as const;

export const NO_USAGE = { ...Object.fromEntries(COUNTS.map((name) => [name, 0])), cost: null } as Usage;

export function addUsage(a: Usage, b: Usage): Usage {
  const sum = { ...NO_USAGE };
  for (const name of COUNTS) sum[name] = (a[name] ?? 0) + (b[name] ?? 0);
  // Rounding makes a total the same in whichever order its parts arrive.
  if (a.cost !== null || b.cost !== null)
    sum.cost = Math.round(((a.cost ?? 0) + (b.cost ?? 0)) * 1e12) / 1e12;
  const date = [a.prices_as_of, b.prices_as_of].sort()[0];
  return date ? { ...sum, prices_as_of: date } : sum;
}
