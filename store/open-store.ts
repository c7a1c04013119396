import type { Redis } from 'ioredis';
import { BlobStore } from './blob-store';
import { connectRedis } from './connect-redis';
import { RunStore } from './run-store';
import { SessionStore } from './session-store';
import { StudyStore } from './study-store';
import { WorkerRegistry } from './worker-registry';

/** Everything that prismflow keeps in Redis, over one connection. */
export interface Store {
  redis: Redis;
  blobs: BlobStore;
  runs: RunStore;
  sessions: SessionStore;
  studies: StudyStore;
  workers: WorkerRegistry;
  close(): void;
}

export function openStore(redisUrl: string): Store {
  const redis = connectRedis(redisUrl);
  return {
    redis,
    blobs: new BlobStore(redis),
    runs: new RunStore(redis),
    sessions: new SessionStore(redis),
    studies: new StudyStore(redis),
    workers: new WorkerRegistry(redis),
    close: () => redis.disconnect(),
  };
}
