import { ServiceError } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import { ConfigurationError } from '../../contracts/errors';
import { onWorker } from '../support/on-worker';

const errorWith = (fields) => Object.assign(new Error('the cause'), fields);
const stopped = new AbortController();
stopped.abort();

/** The attempt that ends the run, and its error. Null if none of 50 does. */
async function ending(faultAt, worker = {}) {
  let attempt = 0;
  const run = onWorker(async () => Promise.reject(faultAt(attempt)), worker);
  while (++attempt <= 50) {
    const failure = await run().catch((error) => error);
    if (failure?.nonRetryable) return { attempt, ...failure.details[0] };
  }
  return null;
}

test.each([
  ['a failure that asks for it', ApplicationFailure.retryable('Waiting for the budget.'), {}],
  ['a full Redis', errorWith({ name: 'ReplyError', message: 'OOM command not allowed' }), {}],
  ['a slow Redis', new Error('Command timed out'), {}],
  ['anything while Redis is down', new Error('wrapped'), { redis: { status: 'reconnecting' } }],
  ['an outage of Temporal', new ServiceError('Failed to get Workflow execution history'), {}],
  ['a full disk', errorWith({ code: 'ENOSPC', path: '/tmp/a' }), {}],
  ['a full disk, as a cause', new Error('No room', { cause: errorWith({ code: 'EDQUOT' }) }), {}],
  ['anything while the worker stops', new Error('The worker is stopping.'), { stopping: stopped }],
])('%s is retried without end', async (_, fault, worker) => {
  expect(await ending(() => fault, worker)).toBeNull();
});

test.each([
  ['a bug', new TypeError('the cause'), 4, 'environment'],
  ['a thrown text', 'the cause', 4, 'environment'],
  ['a broken pipe', errorWith({ code: 'EPIPE' }), 4, 'environment'],
  ["a server that is not Redis's", errorWith({ code: 'ECONNREFUSED' }), 4, 'environment'],
  ['an abort that is no cancel', errorWith({ name: 'AbortError', code: 'ABORT_ERR' }), 4, 'environment'],
  ['a file that cannot be read', errorWith({ code: 'EACCES', path: '/a' }), 4, 'sandbox'],
  ['a mistake in the configuration', new ConfigurationError('the cause'), 1, 'configuration'],
])('%s ends the run', async (_, fault, attempt, kind) => {
  expect(await ending(() => fault)).toMatchObject({
    attempt,
    kind,
    message: expect.stringContaining('the cause'),
  });
});

test('attempts that waited use up no tries', async () => {
  const faultAt = (attempt) => (attempt % 10 ? ApplicationFailure.retryable('Busy.') : new Error('Odd.'));
  expect(await ending(faultAt, { info: { attempt: 99 } })).toMatchObject({ attempt: 40 });
});
