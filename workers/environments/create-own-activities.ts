import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { runError } from '../../contracts/errors';
import { runFailure } from '../../contracts/run-failure';
import { errorOfThrown } from '../../workflows/engine/typed-errors';
import { toJson } from '../../workflows/engine/to-json';
import { activityType, type OwnActivity } from '../../workflows/engine/user-environments';
import type { UserEnvironment, UserFunction } from './load-user-environments';

const MOST_TRIES = 3;
const HEARTBEAT_INTERVAL_MS = 2000;
const CLEAN_UP_MS = 5000;

/** The functions of users' activities files, as Temporal activities. */
export function createOwnActivities(environments: UserEnvironment[]): Record<string, OwnActivity> {
  return Object.fromEntries(
    environments.flatMap((environment) =>
      [...('activities' in environment ? environment.activities : [])].map(([name, work]) => [
        activityType(environment.name, name),
        (args: unknown[]) => runOwnActivity(name, work, args),
      ]),
    ),
  );
}

async function runOwnActivity(name: string, work: UserFunction, args: unknown[]): ReturnType<OwnActivity> {
  const context = Context.current();
  // Counted in the heartbeat, since Temporal's own count includes the tries of workers that lack the function.
  const details = context.info.heartbeatDetails as { tries?: number } | undefined;
  const tries = (details?.tries ?? (details === undefined ? 0 : context.info.attempt - 1)) + 1;
  if (tries > MOST_TRIES) {
    const cause = 'It may end or block the worker, which must be free to heartbeat every 10 s.';
    throw runFailure(runError('environment', `${name}: did not finish in ${MOST_TRIES} tries. ${cause}`));
  }
  const heartbeat = (): void => context.heartbeat({ tries });
  const timer = setInterval(heartbeat, HEARTBEAT_INTERVAL_MS);
  heartbeat();
  // Lets the count leave this thread before the function can block it.
  await sleep(0);
  const givenUp = context.cancelled.catch(() => sleep(CLEAN_UP_MS));
  const started = performance.now();
  let value: unknown;
  try {
    value = await Promise.race([work(...args), givenUp]);
    context.cancellationSignal.throwIfAborted();
  } catch (thrown) {
    if (context.cancellationSignal.aborted) throw new CancelledFailure(`${name} was cancelled.`);
    const error = errorOfThrown(thrown);
    const message = `${name}: ${error.message}`;
    const { name: type = '', nonRetryable } = (thrown ?? {}) as { name?: string; nonRetryable?: boolean };
    const isFinal =
      tries === MOST_TRIES || nonRetryable || /^(Agent|Configuration|Execution)Error$/.test(type);
    throw isFinal ? runFailure({ ...error, message }) : ApplicationFailure.retryable(message);
  } finally {
    clearInterval(timer);
  }
  try {
    return { value: toJson(value, `${name}: result`), working_ms: Math.round(performance.now() - started) };
  } catch (thrown) {
    throw runFailure(errorOfThrown(thrown));
  }
}
