import type { ProviderName } from './model';
import type { Recording } from './role-call';

export const DIFFICULTY_LEVELS = ['very easy', 'easy', 'medium', 'hard', 'very hard'] as const;
export type DifficultyLevel = (typeof DIFFICULTY_LEVELS)[number];

export const STANDARD_ENVIRONMENT = 'environment_coding_challenge';
export const ENHANCED_ENVIRONMENT = 'environment_enhanced_coding_challenge';
export const BUILT_IN_ENVIRONMENTS: readonly string[] = [STANDARD_ENVIRONMENT, ENHANCED_ENVIRONMENT];

/** A model to put in place of a role's own. Its `model_params` are laid over the role's. */
export interface ModelChoice {
  /** What results call it; `provider/name` if absent. */
  name?: string;
  model_provider: ProviderName;
  model_name: string;
  api_base?: string | null;
  model_params?: Record<string, unknown>;
}

export function expandModelChoice(choice: string | ModelChoice): ModelChoice {
  if (typeof choice !== 'string') return choice;
  const [provider, ...name] = choice.split('/');
  return { model_provider: provider as ModelChoice['model_provider'], model_name: name.join('/') };
}

/** A run's input. Other fields reach a custom environment as they are. */
export interface RunRequest {
  concept?: string | string[] | null;
  difficulty_level?: DifficultyLevel | null;
  max_attempts?: number | null;
  num_problems?: number | null;
  previous_problems?: string[] | null;
  problem_statement?: string | null;
  test_cases?: string | null;
  /** A report on the given suite. With this field, even as null, the validator is skipped. */
  test_validation?: string | null;
  /** The function to test if the solution defines no `solution`. */
  entry_point?: string | null;
  /** Python that the problem gives, such as imports and helpers. It runs before the solution, in its module. */
  preamble?: string | null;
  /** Replaces the solver's and fixer's model: `provider/name`, or the settings in full. */
  solver_model?: string | ModelChoice | null;
  /** Answers every role call from these replies, in place of the provider. */
  replay?: Recording | null;
  [field: string]: unknown;
}

export function conceptsOf(request: Pick<RunRequest, 'concept'>): string[] {
  return typeof request.concept === 'string' ? [request.concept] : (request.concept ?? []);
}
