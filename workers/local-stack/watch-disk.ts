import { statfs } from 'node:fs/promises';

const INTERVAL_MS = 2000;
const FULL_BELOW_BYTES = 1024 * 1024;

/** Says when the data folder's disk is full, which the servers cannot even log. Returns the function that stops. */
export function watchDisk(home: string, report?: (message: string) => void): () => void {
  let wasFull = false;
  const look = async (): Promise<void> => {
    const { blocks, bavail, bsize } = await statfs(home);
    // Some file systems give no sizes.
    const isFull = blocks > 0 && bavail * bsize < FULL_BELOW_BYTES;
    if (isFull && !wasFull) report?.(`The disk that holds ${home} is full. Work waits until there is room.`);
    wasFull = isFull;
  };
  const timer = setInterval(() => void look().catch(() => {}), INTERVAL_MS).unref();
  return () => clearInterval(timer);
}
