export class UnknownRunError extends Error {
  override name = 'UnknownRunError';

  constructor(id: string) {
    super(`No such run: "${id}". \`prismflow list\` shows the runs there are.`);
  }
}

/** Temporal or Redis does not answer. The same call can work later. */
export class UnavailableError extends Error {
  override name = 'UnavailableError';
}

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

export { isStoreOutage } from '../store/outages';
