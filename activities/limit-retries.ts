import { ApplicationFailure, log } from '@temporalio/activity';
import { ServiceError } from '@temporalio/client';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import type { Redis } from 'ioredis';
import { LRUCache } from 'lru-cache';
import { digestOfValue } from '../contracts/digest';
import { messageOf, runError } from '../contracts/errors';
import { cutText } from '../contracts/quote-text';
import { runErrorOf, runFailure } from '../contracts/run-failure';
import { isStoreOutage } from '../store/outages';
import { SandboxError } from './sandbox/sandbox-error';

const MOST_TRIES = 4;
const MOST_STEPS_COUNTED = 10_000;
/** Temporal refuses a failure that is too large. */
const CAUSE_CHARACTERS = 20_000;

/**
 * Decides for every activity of a worker what becomes of an exception. Workflows set no limit on attempts, so a fault
 * that is known to pass is retried for as long as it lasts. Any other ends the run, unscored, after a few tries.
 */
export function limitRetries(
  redis: Pick<Redis, 'status'>,
  stopping: AbortSignal,
): ActivityInterceptorsFactory {
  // Temporal's own count includes the attempts that waited for a provider or a budget.
  const faults = new LRUCache<string, number>({ max: MOST_STEPS_COUNTED });

  function isOutage(error: unknown): boolean {
    // An error with a code, such as EPIPE, can come from any socket or pipe. Redis's own have none.
    const isOfRedis = redis.status !== 'ready' || (isStoreOutage(error) && !codeOf(error));
    return isOfRedis || error instanceof ServiceError;
  }

  return ({ info, cancellationSignal }) => ({
    inbound: {
      async execute(input, next) {
        try {
          return await next(input);
        } catch (error) {
          // With an `ApplicationFailure`, the activity itself has said whether to retry.
          if (error instanceof ApplicationFailure || cancellationSignal.aborted) throw error;
          const known = runErrorOf(error);
          if (known.kind !== 'environment') throw runFailure(known);
          if (stopping.aborted || isOutage(error)) throw error;
          if (['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '')) {
            log.error(`Waiting for room on a disk. ${messageOf(error)}`);
            throw error;
          }
          // By its input, since a local activity can get a new id when it is retried.
          const step = digestOfValue([info.workflowExecution?.runId, info.activityType, input.args]);
          const tries = (faults.get(step) ?? 0) + 1;
          faults.set(step, tries);
          if (tries < MOST_TRIES) throw error;
          const cause = cutText(messageOf(error), CAUSE_CHARACTERS);
          const isOfThisMachine =
            error instanceof SandboxError || (error as NodeJS.ErrnoException | null)?.path;
          throw runFailure(
            isOfThisMachine
              ? runError('sandbox', cause)
              : runError('environment', `The step ${info.activityType} failed ${MOST_TRIES} times: ${cause}`),
          );
        }
      },
    },
  });
}

function codeOf(error: unknown): string | undefined {
  const { code, cause } = (error ?? {}) as NodeJS.ErrnoException;
  return code ?? (cause as NodeJS.ErrnoException | undefined)?.code;
}
