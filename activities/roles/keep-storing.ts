import { setTimeout as sleep } from 'node:timers/promises';
import { log } from '@temporalio/activity';
import type { Redis } from 'ioredis';
import { describeOutage } from '../../store/describe-outage';

const LONGEST_PAUSE_MS = 1000;

/**
 * Repeats `store` until Redis takes it, or the worker closes its connection. This one retry cannot be left
 * to Temporal: the paid reply exists only in this process.
 */
export async function keepStoring<T>(redis: Redis, store: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await store();
    } catch (error) {
      if ((error as Error).name === 'ConfigurationError' || redis.status === 'end') throw error;
      if (tries === 1) log.error(`Holding a paid reply until it can be stored. ${describeOutage(error)}`);
      await sleep(Math.min(tries * 100, LONGEST_PAUSE_MS), undefined, { ref: false });
    }
  }
}
