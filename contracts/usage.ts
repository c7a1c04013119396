export interface Usage {
  calls: number;
  prompt_tokens: number;
  completion_tokens: number;
  total_tokens: number;
  /** In US dollars, over the calls whose price is known; null if none is. */
  cost: number | null;
  /** Calls that the totals leave out, because the provider did not say. */
  calls_without_tokens: number;
  calls_without_cost: number;
}

export const NO_USAGE: Usage = {
  calls: 0,
  prompt_tokens: 0,
  completion_tokens: 0,
  total_tokens: 0,
  cost: null,
  calls_without_tokens: 0,
  calls_without_cost: 0,
};

export function addUsage(a: Usage, b: Usage): Usage {
  // Rounding makes a total the same in whichever order its parts arrive.
  const cost = Math.round(((a.cost ?? 0) + (b.cost ?? 0)) * 1e12) / 1e12;
  return {
    calls: a.calls + b.calls,
    prompt_tokens: a.prompt_tokens + b.prompt_tokens,
    completion_tokens: a.completion_tokens + b.completion_tokens,
    total_tokens: a.total_tokens + b.total_tokens,
    cost: a.cost === null && b.cost === null ? null : cost,
    calls_without_tokens: a.calls_without_tokens + b.calls_without_tokens,
    calls_without_cost: a.calls_without_cost + b.calls_without_cost,
  };
}
