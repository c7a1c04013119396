import { NO_USAGE, type Usage } from '../../contracts/usage';
import { amountOf, fields, type Fields } from './protocol';

/** From the `usage` of a chat completion. With none, the call counts as one of unknown size. */
export function readUsage(usage: Fields): Usage {
  const [prompt, visible, total] = [usage.prompt_tokens, usage.completion_tokens, usage.total_tokens].map(
    amountOf,
  );
  const input = fields(usage.prompt_tokens_details);
  const prompt_tokens = prompt ?? 0;
  const reported =
    amountOf(fields(usage.completion_tokens_details).reasoning_tokens ?? usage.reasoning_tokens) ?? 0;
  // Gemini's and some others' thinking is billed as output, and shows only in the total.
  const hidden = prompt == null ? 0 : Math.max((total ?? 0) - prompt - (visible ?? 0), 0);
  const isApart = hidden === 0 && reported > (visible ?? 0);
  const completion_tokens = (visible ?? 0) + (isApart ? reported : hidden);
  const cached_tokens = Math.min(
    amountOf(input.cached_tokens ?? usage.prompt_cache_hit_tokens ?? usage.cached_tokens) ?? 0,
    prompt_tokens,
  );
  const cost = costOf(usage);
  return {
    ...NO_USAGE,
    calls: 1,
    prompt_tokens,
    completion_tokens,
    total_tokens: Math.max(total ?? 0, prompt_tokens + completion_tokens),
    reasoning_tokens: Math.min(reported || (visible == null ? 0 : hidden), completion_tokens),
    cached_tokens,
    cache_write_tokens: Math.min(amountOf(input.cache_write_tokens) ?? 0, prompt_tokens - cached_tokens),
    cost,
    calls_without_tokens: Number((prompt ?? visible ?? total) == null),
    calls_without_cost: Number(cost === null),
  };
}

/** With the user's own key behind it, OpenRouter's `cost` is only its fee. */
function costOf({ cost, is_byok, cost_details }: Fields): number | null {
  if (is_byok !== true) return amountOf(cost);
  const upstream = amountOf(fields(cost_details).upstream_inference_cost);
  return upstream === null ? null : upstream + (amountOf(cost) ?? 0);
}
