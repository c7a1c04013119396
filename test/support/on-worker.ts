import { MockActivityEnvironment } from '@temporalio/testing';
import { DefaultLogger } from '@temporalio/worker';
import { limitRetries } from '../../activities/limit-retries';

/** An activity behind one worker's rule for retries. Each call is one attempt. */
export function onWorker(
  activity,
  { redis = { status: 'ready' }, stopping = new AbortController(), info = {} } = {},
) {
  const interceptors = [limitRetries(redis, stopping.signal)];
  const logger = new DefaultLogger('ERROR', () => {});
  return (input?) => new MockActivityEnvironment(info, { logger, interceptors }).run(activity, input);
}
