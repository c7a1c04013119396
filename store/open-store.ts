import type { Redis } from 'ioredis';
import { LIMITS } from '../contracts/limits';
import { BlobCache } from './blob-cache';
import { BlobStore } from './blob-store';
import { connectRedis } from './redis';
import { RunStore } from './run-store';
import { SessionStore } from './session-store';
import { StudyStore } from './study-store';
import { WorkerRegistry } from './worker-registry';

/** Everything that prismflow keeps in Redis, over one connection. */
export interface Store {
  redis: Redis;
  blobs: BlobStore;
  /** For JSON blobs that many runs read, such as their study's configuration. */
  cachedBlobs: BlobCache;
  runs: RunStore;
  sessions: SessionStore;
  studies: StudyStore;
  workers: WorkerRegistry;
  close(): void;
}

export function openStore(redisUrl: string): Store {
  const redis = connectRedis(redisUrl);
  const blobs = new BlobStore(redis);
  return {
    redis,
    blobs,
    cachedBlobs: new BlobCache(blobs, LIMITS.recordingBytes),
    runs: new RunStore(redis),
    sessions: new SessionStore(redis),
    studies: new StudyStore(redis),
    workers: new WorkerRegistry(redis),
    close: () => redis.disconnect(),
  };
}
