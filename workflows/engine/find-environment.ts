import { ConfigurationError } from '../../contracts/errors';
import { STANDARD_ENVIRONMENT } from '../../contracts/request';
import standard from '../environment_coding_challenge';
import type { Environment } from './environment';

const BUILT_IN = new Map<string, Environment>([[STANDARD_ENVIRONMENT, standard]]);

export function findEnvironment(name: string): Environment {
  const environment = BUILT_IN.get(name);
  if (environment) return environment;
  throw new ConfigurationError(
    `No such environment: "${name}". There are: ${[...BUILT_IN.keys()].join(', ')}.`,
  );
}
