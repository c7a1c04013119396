import { ApplicationFailure } from '@temporalio/common';
import { messageOf } from '../contracts/errors';
import { runErrorOf, runFailure } from '../contracts/run-failure';
import { isStoreOutage } from '../store/is-store-outage';

/** Wraps a bookkeeping activity: Temporal waits out a Redis outage, and any other fault ends the run. */
export function failUnlessOutage<Input, Output>(
  activity: (input: Input) => Promise<Output>,
): (input: Input) => Promise<Output> {
  return async (input) => {
    try {
      return await activity(input);
    } catch (error) {
      if (!isStoreOutage(error)) throw runFailure(runErrorOf(error));
      throw ApplicationFailure.retryable(`Waiting for Redis: ${messageOf(error)}`, 'StoreUnavailable');
    }
  };
}
