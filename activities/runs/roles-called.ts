import { BUILT_IN_ENVIRONMENTS, type RunRequest } from '../../contracts/request';
import type { Role } from '../../contracts/role';

/** The roles that a request can reach. One that it skips needs no key. */
export function rolesCalled(
  environment: string,
  request: RunRequest,
  roles: Map<string, Role>,
): Map<string, Role> {
  if (request.replay) return new Map();
  if (!BUILT_IN_ENVIRONMENTS.includes(environment)) return roles;
  const isSkipped = (role: string): boolean =>
    (role.startsWith('challenge_designer') && request.problem_statement != null) ||
    (role === 'test_generator' && request.test_cases != null) ||
    (role === 'test_validator' && request.test_cases != null && request.test_validation !== undefined);
  return new Map([...roles].filter(([role]) => !isSkipped(role)));
}
