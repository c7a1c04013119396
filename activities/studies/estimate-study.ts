import { DEFAULT_ENVIRONMENT_CONFIG } from '../../contracts/environment-config';
import { modelLabel } from '../../contracts/model';
import type { Env } from '../../contracts/providers';
import { countCalls } from '../../contracts/study/count-calls';
import type { StudyPlan, StudyShape } from '../../contracts/study/study';
import { NO_USAGE, type Usage } from '../../contracts/usage';
import { tokenLimitOf } from '../providers/adaptations';
import { pricesFor, withCost } from '../runs/prices';
import { resolveStudy } from './fix-study';

/** A call in which the model hardly reasons, and the prompt of a late retry. */
const SMALL_CALL = { prompt_tokens: 500, completion_tokens: 300 };
const LONG_PROMPT_TOKENS = 8000;
/** For a role with no token limit. */
const LONG_REPLY_TOKENS = 32_000;

/** What a study will take. A figure is null in a custom environment, and a cost also if a price is missing. */
export interface StudyEstimate {
  least_calls: number | null;
  most_calls: number | null;
  least_cost: number | null;
  most_cost: number | null;
  /** The models whose calls would have no cost, and so stop a cost budget. */
  models_without_price: string[];
  /** The date of the list prices, if any is used. */
  prices_as_of: string | null;
}

/** Reads files only. */
export async function estimateStudy(plan: StudyPlan, shape: StudyShape, env: Env): Promise<StudyEstimate> {
  const runs = await resolveStudy(plan, env);
  const counts = countCalls(shape, runs[0]?.config ?? DEFAULT_ENVIRONMENT_CONFIG);
  const roles = runs.flatMap((run, index) =>
    [...run.roles.values()].flatMap((role) => {
      const count = counts?.find((each) => each.role === role.role && each.model === index);
      if (counts && !count) return [];
      const price = (tokens: typeof SMALL_CALL): Usage =>
        withCost({ model: modelLabel(role), usage: { ...NO_USAGE, ...tokens } }, pricesFor(plan, index));
      const limit = tokenLimitOf(role.model_params) ?? LONG_REPLY_TOKENS;
      const small = price({
        ...SMALL_CALL,
        completion_tokens: Math.min(SMALL_CALL.completion_tokens, limit),
      });
      return {
        role,
        least: count?.least ?? 0,
        most: count?.most ?? 0,
        small,
        large: price({ prompt_tokens: LONG_PROMPT_TOKENS, completion_tokens: limit }),
      };
    }),
  );
  const unpriced = roles.filter(({ small }) => small.cost === null).map(({ role }) => role);
  const total = (valueOf: (each: (typeof roles)[number]) => number): number | null =>
    counts && roles.reduce((sum, each) => sum + valueOf(each), 0);
  return {
    least_calls: total(({ least }) => least),
    most_calls: total(({ most }) => most),
    least_cost: unpriced.length > 0 ? null : total(({ least, small }) => least * (small.cost ?? 0)),
    most_cost: unpriced.length > 0 ? null : total(({ most, large }) => most * (large.cost ?? 0)),
    // OpenRouter's replies bring their own cost.
    models_without_price: [
      ...new Set(unpriced.filter((role) => role.model_provider !== 'openrouter').map(modelLabel)),
    ],
    prices_as_of: roles.find(({ small }) => small.prices_as_of)?.small.prices_as_of ?? null,
  };
}
