import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismflowClient } from '../client/prismflow-client';
import { messageOf } from '../contracts/errors';
import type { StudyStatus } from '../contracts/study/study';
import { describeOutage } from '../store/describe-outage';
import { isStoreOutage } from '../store/is-store-outage';
import { StudyProgress } from './study-progress';

const POLL_INTERVAL_MS = 1000;

/** Shows progress until the study ends, or has paused for a fault that only the user can mend. */
export async function followStudy(
  client: PrismflowClient,
  id: string,
  signal: AbortSignal,
): Promise<StudyStatus> {
  const progress = new StudyProgress();
  let isOver = false;

  function sayWaiting(error: unknown): null {
    if (!isOver) progress.say(`Waiting: ${isStoreOutage(error) ? describeOutage(error) : messageOf(error)}`);
    return null;
  }

  async function untilFault(): Promise<StudyStatus> {
    for (;;) {
      await sleep(POLL_INTERVAL_MS);
      const status = isOver ? null : await client.studies.status(id).catch(sayWaiting);
      if (isOver) throw new Error('The study has ended.');
      if (status?.state === 'running' || status?.state === 'paused') progress.show(status);
      if (status?.has_fault && status.running === 0) return status;
    }
  }

  try {
    const status = await Promise.race([client.studies.wait(id, { signal }), untilFault()]);
    progress.show(status);
    return status;
  } finally {
    isOver = true;
    if (process.stderr.isTTY) process.stderr.write('\n');
  }
}
