import type { EnvironmentConfig } from '../environment-config';
import { descriptorOf, preparesProblem } from '../environments/built-in';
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
  const roles = descriptorOf(shape.environment)?.roles;
  if (!roles) return null;
  const isUsed = (name: string): boolean => {
    const role = roles[name];
    const needed = role?.isOptional ? [name, ...(role.needs ?? [])] : [];
    return !!role && needed.every((each) => agents.includes(each));
  };
  return Object.entries(roles)
    .filter(([name]) => isUsed(name))
    .flatMap(([role, { calls }]) => {
      const [least, most] = calls(maxAttempts, (other) => Number(isUsed(other)));
      // A problem is prepared once for all models, and a fixed problem not at all.
      const models = preparesProblem(role) ? Number(shape.subjects !== null) : shape.model_count;
      return Array.from({ length: models }, (_, model) => ({
        role,
        model,
        least: least * shape.problem_count,
        most: most * shape.problem_count,
      }));
    });
}
