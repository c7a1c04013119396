import type { Budget } from '../../contracts/study/study';
import type { Usage } from '../../contracts/usage';

/** Why the budget allows no new work, or null. A budget that cannot be counted protects nobody, so it stops too. */
export function budgetStop({ tokens, cost }: Budget, usage: Usage): string | null {
  const isMostlyKnown = (unknownCalls: number): boolean => unknownCalls <= usage.calls / 10;
  if (tokens && usage.total_tokens >= tokens) return `The budget of ${tokens} tokens is used up.`;
  if (cost && (usage.cost ?? 0) >= cost) return `The budget of $${cost} is used up.`;
  if (tokens && !isMostlyKnown(usage.calls_without_tokens)) {
    return `The token budget cannot be kept: the provider gave no count for ${usage.calls_without_tokens} calls.`;
  }
  if (cost && !isMostlyKnown(usage.calls_without_cost)) {
    return `The cost budget cannot be kept: ${usage.calls_without_cost} calls have no price. Add prices to the plan.`;
  }
  return null;
}
