import * as temporal from '@temporalio/workflow';
import { CODING_CHALLENGE } from '../../contracts/environments/coding-challenge';
import { ENHANCED_CHALLENGE } from '../../contracts/environments/enhanced-challenge';
import { PROGRAM_CHALLENGE } from '../../contracts/environments/program-challenge';
import { REPOSITORY_TASK } from '../../contracts/environments/repository-task';
import { ConfigurationError } from '../../contracts/errors';
import standard from '../environment_coding_challenge';
import enhanced from '../environment_enhanced_coding_challenge';
import program from '../environment_program_challenge';
import repository from '../environment_repository_task';
import {
  createLoopGuard,
  ENDLESS_LOOP,
  instantiateEnvironment,
  userEnvironmentTable,
} from './user-environments';
import type { Environment } from './environment';
import { errorOfThrown } from './typed-errors';

const BUILT_IN = new Map<string, Environment>([
  [CODING_CHALLENGE.name, standard],
  [ENHANCED_CHALLENGE.name, enhanced],
  [PROGRAM_CHALLENGE.name, program],
  [REPOSITORY_TASK.name, repository],
]);

export function findEnvironment(name: string): Environment {
  const builtIn = BUILT_IN.get(name);
  if (builtIn) return builtIn;

  const entry = userEnvironmentTable().find((each) => each.name === name);
  if (!entry) {
    const names = [...BUILT_IN.keys(), ...userEnvironmentTable().map((each) => each.name)];
    throw new ConfigurationError(
      `No such environment: "${name}". There are: ${names.join(', ')}. ` +
        'A worker finds the environment_*.ts files in ENVIRONMENTS_PATH when it starts.',
    );
  }
  if ('problem' in entry) throw new ConfigurationError(entry.problem);
  const loopGuard = createLoopGuard({
    now: temporal.workflowInfo().unsafe.now,
    // Temporal makes this object anew for each activation.
    turn: temporal.workflowInfo,
    // Real time differs on replay, so nothing that follows may be recorded: this fails the workflow task.
    onOverrun: () => void Promise.reject(new Error(ENDLESS_LOOP)),
  });
  try {
    return instantiateEnvironment(entry.factory, () => temporal, loopGuard);
  } catch (thrown) {
    throw new ConfigurationError(`${entry.file}: ${errorOfThrown(thrown).message}`);
  }
}
