import { COMMON_ROLES, DESIGNER, generatingRoles } from './challenge-roles';
import type { EnvironmentDescriptor } from './descriptor';

export const PROGRAM_CHALLENGE: EnvironmentDescriptor = {
  name: 'environment_program_challenge',
  problems: ['program'],
  roles: {
    program_designer: { ...DESIGNER, modelFrom: ['challenge_designer'] },
    input_generator: { job: 'write_tests', modelFrom: ['test_generator'], calls: () => [1, 2] },
    program_reference: {
      job: 'reference',
      modelFrom: ['reference_solver', 'test_generator'],
      calls: () => [2, 4],
    },
    ...generatingRoles('program_reference'),
    ...COMMON_ROLES,
  },
};
