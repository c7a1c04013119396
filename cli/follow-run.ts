import { setTimeout as sleep } from 'node:timers/promises';
import type { PrismflowClient } from '../client/prismflow-client';
import { ENHANCED_ENVIRONMENT } from '../contracts/request';
import type { RunResult } from '../contracts/result';
import { formatAttempt } from './output/format-result';
import { note } from './output/terminal';

const POLL_INTERVAL_MS = 400;

/** Waits for a run, and meanwhile writes a line to standard error for each step, attempt and retry. */
export async function followRun(
  client: PrismflowClient,
  id: string,
  signal: AbortSignal,
): Promise<RunResult> {
  const startMs = Date.now();
  const say = (line: string): void =>
    note(`${((Date.now() - startMs) / 1000).toFixed(1).padStart(6)} s  ${line}`);
  let isOver = false;

  async function watch(): Promise<void> {
    let shown: string[] = [];
    let attemptsShown = 0;
    while (!isOver) {
      const status = await client.status(id).catch(() => null);
      if (isOver) return;
      const attempts = status?.attempts ?? [];
      const severalProblems = status?.environment === ENHANCED_ENVIRONMENT;
      for (const attempt of attempts.slice(attemptsShown)) {
        say(formatAttempt(attempt, attemptsShown++, severalProblems));
      }
      const lines = status
        ? [...status.step.split(' + '), ...status.retrying.map((cause) => `will try again: ${cause}`)]
        : ['waiting for Temporal or Redis'];
      for (const line of lines) if (!shown.includes(line) && line !== 'finished') say(line);
      shown = lines;
      await sleep(POLL_INTERVAL_MS, undefined, { ref: false });
    }
  }

  void watch();
  try {
    return await client.wait(id, { signal });
  } finally {
    isOver = true;
  }
}
