import { COMMON_ROLES, DESIGNER, SUITE_ROLES } from './challenge-roles';
import type { EnvironmentDescriptor } from './descriptor';

export const ENHANCED_CHALLENGE: EnvironmentDescriptor = {
  name: 'environment_enhanced_coding_challenge',
  problems: ['function', 'program'],
  hasSeveralProblems: true,
  roles: {
    challenge_designer_advanced: DESIGNER,
    ...SUITE_ROLES,
    test_validator: { job: 'review_tests', isOptional: true, calls: () => [1, 1] },
    ...COMMON_ROLES,
    test_error_analyzer: {
      job: 'analyse_failure',
      isOptional: true,
      needs: ['problem_fixer'],
      calls: () => [0, 1],
    },
  },
};
