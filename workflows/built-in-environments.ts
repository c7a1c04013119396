import { ENHANCED_ENVIRONMENT, STANDARD_ENVIRONMENT } from '../contracts/request';
import type { Environment } from './engine/environment';
import standard from './environment_coding_challenge';
import enhanced from './environment_enhanced_coding_challenge';

export const BUILT_IN = new Map<string, Environment>([
  [STANDARD_ENVIRONMENT, standard],
  [ENHANCED_ENVIRONMENT, enhanced],
]);
