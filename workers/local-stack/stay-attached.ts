import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../contracts/errors';
import { attachToStack, detach, type Attachment } from './attach-to-stack';
import type { JoinRequest } from './stack-protocol';
import { hasStackRecord } from './stack-record';

const REJOIN_DELAY_MS = 1000;
const SWEEP_TIMEOUT_MS = 10_000;

/**
 * A record that outlasts a command means other commands, or a supervisor killed just now. A visit that
 * needs no server is harmless in the first case, and ends the orphans in the second.
 */
async function sweep(home: string, request: JoinRequest): Promise<void> {
  if (!hasStackRecord(home)) return;
  try {
    const visit = { ...request, programs: {}, resident: false };
    await detach((await attachToStack(home, visit, AbortSignal.timeout(SWEEP_TIMEOUT_MS))).socket);
  } catch {
    // The command's own work is done, and the next one clears up.
  }
}

/** Rejoins whenever the supervisor dies. Returns the function that leaves. */
export function stayAttached(
  home: string,
  request: JoinRequest,
  first: Attachment,
  report?: (message: string) => void,
): () => Promise<void> {
  const leaving = new AbortController();
  let current = first;
  let rejoining: Promise<void> | undefined;
  let left: Promise<void> | undefined;

  const watch = (): void => {
    // Only `up` lives for the stack's sake.
    if (!request.resident) current.socket.unref();
    current.socket.once('close', () => (rejoining = rejoin()));
  };
  const rejoin = async (): Promise<void> => {
    let lastProblem: string | undefined;
    while (!leaving.signal.aborted) {
      try {
        current = await attachToStack(
          home,
          { ...request, ports: first.ports, rejoining: true },
          leaving.signal,
        );
        report?.('The local stack was stopped from outside, and is running again.');
        return watch();
      } catch (error) {
        if (leaving.signal.aborted) return;
        if (messageOf(error) !== lastProblem)
          report?.(`Still trying to restart the local stack: ${messageOf(error)}`);
        lastProblem = messageOf(error);
        await sleep(REJOIN_DELAY_MS, undefined, { signal: leaving.signal, ref: request.resident }).catch(
          () => {},
        );
      }
    }
  };
  const leave = async (): Promise<void> => {
    leaving.abort();
    await rejoining;
    await detach(current.socket);
    await sweep(home, request);
  };
  watch();
  return () => (left ??= leave());
}
