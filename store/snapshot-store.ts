import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import pLimit from 'p-limit';
import { LIMITS } from '../contracts/limits';
import type { Change, PathState, Snapshot } from '../contracts/repository/snapshot';
import type { BlobStore } from './blob-store';

const AT_ONCE = 32;
/** What Redis needs for a file's keys. */
const BYTES_PER_FILE = 300;

/** A workspace's snapshots. Each is a blob that names its parent and its files, so deleting a run finds them all. */
export class SnapshotStore {
  constructor(private readonly blobs: BlobStore) {}

  /** `files` has the new contents by reference. Nothing is stored if the command or the run would pass its limit. */
  async put(
    runId: string,
    parent_ref: string | null,
    changes: Change[],
    files: Map<string, Buffer>,
  ): Promise<{ ref: string } | { excess: 'command' | 'run' }> {
    const limit = pLimit(AT_ONCE);
    const zip = async ([ref, content]: [string, Buffer]) =>
      [ref, await promisify(gzip)(content, { level: 3 })] as const;
    const [parent, zipped] = await Promise.all([
      parent_ref ? this.blobs.getJson<Snapshot>(parent_ref) : null,
      Promise.all([...files].map((file) => limit(zip, file))),
    ]);
    // A file counts even if the store has it, so that other runs have no bearing on this one.
    const bytes = zipped.reduce(
      (sum, [, { length }]) => sum + length + BYTES_PER_FILE,
      Buffer.byteLength(JSON.stringify(changes)),
    );
    const stored_bytes = (parent?.stored_bytes ?? 0) + bytes;
    if (bytes > LIMITS.snapshotZippedBytes) return { excess: 'command' };
    if (stored_bytes > LIMITS.runSnapshotsZippedBytes) return { excess: 'run' };
    // The blob goes first: after a crash, no file is left that nothing names.
    const ref = await this.blobs.putJson({ parent_ref, changes, stored_bytes } satisfies Snapshot, runId);
    await Promise.all(zipped.map(([file, content]) => limit(() => this.blobs.putZipped(file, content))));
    return { ref };
  }

  /** What differs between a snapshot and an earlier one, or the base. Null if `since` is not among its parents. */
  async changesSince(since: string | null, ref: string | null): Promise<Change[] | null> {
    const merged = new Map<string, PathState | null>();
    const steps: Change[][] = [];
    for (let at = ref; at !== since;) {
      if (at === null) return null;
      const { parent_ref, changes }: Snapshot = await this.blobs.getJson(at);
      steps.push(changes);
      at = parent_ref;
    }
    for (const changes of steps.reverse())
      for (const [path, state] of changes) {
        const before = merged.get(path);
        const keepsBytes = state?.kind === 'file' && !state.ref && before?.kind === 'file';
        merged.set(path, keepsBytes ? { ...before, ...state } : state);
      }
    return [...merged];
  }
}
