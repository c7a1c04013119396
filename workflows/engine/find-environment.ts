import { ConfigurationError } from '../../contracts/errors';
import { BUILT_IN } from '../built-in-environments';
import type { Environment } from './environment';

export function findEnvironment(name: string): Environment {
  const environment = BUILT_IN.get(name);
  if (environment) return environment;
  throw new ConfigurationError(
    `No such environment: "${name}". There are: ${[...BUILT_IN.keys()].join(', ')}.`,
  );
}
