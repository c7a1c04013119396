import type { RoleDescriptor } from './descriptor';

export const DESIGNER: RoleDescriptor = {
  job: 'write_problem',
  calls: (maxAttempts) => [1, 1 + maxAttempts],
};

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
};

/** The roles that every challenge has. */
export const COMMON_ROLES: Record<string, RoleDescriptor> = {
  problem_solver: { job: 'solve', calls: (maxAttempts) => [1, maxAttempts] },
  problem_fixer: { job: 'solve', isOptional: true, calls: () => [0, 1] },
};
