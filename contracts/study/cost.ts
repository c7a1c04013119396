import { BUILT_IN_ENVIRONMENTS, ENHANCED_ENVIRONMENT } from '../request';
import type { CallSummary } from '../role-call';
import type { Price, StudyShape } from './study';

/**
 * The calls that a study makes if every first try is good, and if every last one is needed. Null for a
 * custom environment, whose steps are its own. A provider's failed requests are not calls.
 */
export function countCalls(shape: StudyShape, maxAttempts: number): { least: number; most: number } | null {
  if (!BUILT_IN_ENVIRONMENTS.includes(shape.environment)) return null;
  const enhanced = Number(shape.environment === ENHANCED_ENVIRONMENT);
  const [designer, tests, validator, revision] = [1 + maxAttempts, 1 + maxAttempts, enhanced, enhanced];
  const [solver, analyzer, fixer] = [maxAttempts, enhanced, 1];
  const made = shape.subjects ? shape.problem_count : 0;
  const evaluations = shape.problem_count * shape.model_count;
  return {
    least: made * (2 + validator) + evaluations,
    most: made * (designer + tests + validator + revision) + evaluations * (solver + analyzer + fixer),
  };
}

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
