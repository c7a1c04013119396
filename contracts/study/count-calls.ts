import { REFERENCE_ROLE } from '../cross-check';
import type { EnvironmentConfig } from '../environment-config';
import { BUILT_IN_ENVIRONMENTS, ENHANCED_ENVIRONMENT, PROGRAM_ENVIRONMENT } from '../request';
import type { StudyShape } from './study';

export interface CallCount {
  role: string;
  /** The number of the model whose evaluations make these calls. */
  model: number;
  least: number;
  most: number;
}

/**
 * Each role's calls in a study if every first try is good, and if every last one is needed. Null for a custom
 * environment, whose steps are its own. A provider's failed requests are not calls.
 */
export function countCalls(
  shape: StudyShape,
  { max_attempts: maxAttempts, agents }: Pick<EnvironmentConfig, 'max_attempts' | 'agents'>,
): CallCount[] | null {
  if (!BUILT_IN_ENVIRONMENTS.includes(shape.environment)) return null;
  const enhanced = Number(shape.environment === ENHANCED_ENVIRONMENT);
  const checked = Number(agents.includes(REFERENCE_ROLE));
  const programs: Record<string, [least: number, most: number]> = {
    program_designer: [1, 1 + maxAttempts],
    input_generator: [1, 2],
    program_reference: [2, 4],
  };
  const making: typeof programs = {
    [enhanced ? 'challenge_designer_advanced' : 'challenge_designer']: [1, 1 + maxAttempts],
    test_generator: [1, 1 + maxAttempts + enhanced + 2 * checked],
    [REFERENCE_ROLE]: [checked, 2 * checked],
    test_validator: [enhanced, enhanced],
  };
  const solving: typeof making = {
    problem_solver: [1, maxAttempts],
    test_error_analyzer: [0, enhanced],
    problem_fixer: [0, 1],
  };
  const count = (roles: typeof making, model: number): CallCount[] =>
    Object.entries(roles).map(([role, [least, most]]) => ({
      role,
      model,
      least: least * shape.problem_count,
      most: most * shape.problem_count,
    }));
  return [
    ...(shape.subjects ? count(shape.environment === PROGRAM_ENVIRONMENT ? programs : making, 0) : []),
    ...Array.from({ length: shape.model_count }, (_, model) => count(solving, model)).flat(),
  ].filter(({ most }) => most > 0);
}
