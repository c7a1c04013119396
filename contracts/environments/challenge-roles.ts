import type { RoleDescriptor } from './descriptor';

export const DESIGNER: RoleDescriptor = {
  job: 'write_problem',
  calls: (maxAttempts) => [1, 1 + maxAttempts],
};

/** An environment generates inputs if its `agents` list both of these. */
export const GENERATING_ROLES = ['stress_generator', 'fast_reference'];

/** `reference` is the role whose plain solution checks the inputs. */
export function generatingRoles(reference: string): Record<string, RoleDescriptor> {
  const both = {
    isOptional: true,
    isOptionalInReplay: true,
    calls: () => [1, 1],
  } satisfies Partial<RoleDescriptor>;
  const needs = [...GENERATING_ROLES, reference];
  return {
    stress_generator: { ...both, job: 'write_tests', needs, modelFrom: ['test_generator'] },
    fast_reference: { ...both, job: 'reference', needs, modelFrom: ['reference_solver', 'test_generator'] },
  };
}

/** The roles that write and check a Python suite. */
export const SUITE_ROLES: Record<string, RoleDescriptor> = {
  test_generator: {
    job: 'write_tests',
    calls: (maxAttempts, count) => [
      1,
      1 + maxAttempts + count('test_validator') + 2 * count('reference_solver'),
    ],
  },
  reference_solver: {
    job: 'reference',
    isOptional: true,
    isOptionalInReplay: true,
    modelFrom: ['test_generator'],
    calls: () => [1, 2],
  },
  ...generatingRoles('reference_solver'),
};

/** The roles that every challenge has. */
export const COMMON_ROLES: Record<string, RoleDescriptor> = {
  problem_solver: { job: 'solve', calls: (maxAttempts) => [1, maxAttempts] },
  problem_fixer: { job: 'solve', isOptional: true, calls: () => [0, 1] },
};
