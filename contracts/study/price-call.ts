import type { CallSummary } from '../role-call';
import type { Price } from './study';

/** Fills in a call's cost from the plan's prices. The provider's own figure wins, and unknown stays unknown. */
export function priceCall(call: CallSummary, prices: Record<string, Price>): CallSummary {
  const { usage } = call;
  const price = Object.hasOwn(prices, call.model) ? prices[call.model] : undefined;
  if (!price || usage.cost !== null) return call;
  const isFree = price.input === 0 && price.output === 0;
  if (usage.calls_without_tokens > 0 && !isFree) return call;
  const cost = (usage.prompt_tokens * price.input + usage.completion_tokens * price.output) / 1e6;
  return { ...call, usage: { ...usage, cost, calls_without_cost: 0 } };
}
