import { UnavailableError } from './errors';

const DEADLINE_MS = 3000;

/** A frozen server keeps its connections open and says nothing, so only a deadline tells it from a slow one. */
export function answerSoon<T>(
  server: 'Redis' | 'Temporal',
  answer: Promise<T>,
  deadlineMs = DEADLINE_MS,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new UnavailableError(`${server} does not answer.`));
    // If it is this process that stalled, the answer is waiting to be read.
    const timer = setTimeout(() => setImmediate(giveUp), deadlineMs);
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
