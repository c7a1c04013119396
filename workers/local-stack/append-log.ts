import { appendFileSync, renameSync, statSync } from 'node:fs';

export const MAX_LOG_BYTES = 1024 * 1024;

/** Keeps the log and one older part, `<path>.1`. */
export function appendLog(path: string, text: string): void {
  try {
    const sizeBytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (sizeBytes > 0 && sizeBytes + Buffer.byteLength(text) > MAX_LOG_BYTES) renameSync(path, `${path}.1`);
    appendFileSync(path, text);
  } catch {
    // A log that cannot be written is no reason to take the servers down.
  }
}
