import { giveWayAfterStall } from '../../activities/roles/after-a-stall';

beforeEach(() => jest.useFakeTimers({ now: 100_000 }));
afterEach(() => jest.useRealTimers());

const freeze = (ms: number) => jest.setSystemTime(Date.now() + ms);

test('an attempt that was only queued for long, or met a short stall, goes on', () => {
  const check = giveWayAfterStall(new AbortController().signal);
  jest.advanceTimersByTime(60_000);
  freeze(3000);
  expect(() => check(100_000)).not.toThrow();
});

test('after a freeze, attempts from before the waking give way, for a while', () => {
  const check = giveWayAfterStall(new AbortController().signal);
  freeze(12_000);
  expect(() => check(105_000)).toThrow(
    expect.objectContaining({ type: 'WorkerStalled', nonRetryable: false }),
  );
  jest.advanceTimersByTime(2000);
  expect(() => check(105_000)).toThrow('stood still');
  expect(() => check(112_500)).not.toThrow();
  jest.advanceTimersByTime(9000);
  expect(() => check(105_000)).not.toThrow();
});
