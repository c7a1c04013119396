import { COMMON_ROLES, DESIGNER, SUITE_ROLES } from './challenge-roles';
import type { EnvironmentDescriptor } from './descriptor';

export const CODING_CHALLENGE: EnvironmentDescriptor = {
  name: 'environment_coding_challenge',
  problems: ['function', 'program'],
  roles: { challenge_designer: DESIGNER, ...SUITE_ROLES, ...COMMON_ROLES },
};
