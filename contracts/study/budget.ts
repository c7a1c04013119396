import { describeEstimate, type Usage } from '../usage';
import type { Budget } from './study';

/** Why a study that has used this much may send no further request, or null. */
export function whySpent({ tokens, cost }: Budget, usage: Usage): string | null {
  let limit;
  if (tokens && usage.total_tokens >= tokens) limit = `${tokens} tokens`;
  else if (cost && (usage.cost ?? 0) + 1e-9 >= cost) limit = `$${cost}`;
  else return null;
  return `The budget of ${limit} is used up. ${describeEstimate(usage) ?? ''}`.trimEnd();
}
