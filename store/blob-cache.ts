import { LRUCache } from 'lru-cache';
import { decodeBlob, type BlobStore } from './blob-store';

/** Keeps the most recently used JSON blobs parsed. A blob never changes, so none goes stale. */
export class BlobCache {
  private readonly entries: LRUCache<string, { value: unknown; bytes: number }>;

  constructor(blobs: BlobStore, maxBytes: number) {
    this.entries = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: ({ bytes }) => bytes,
      // A blob that is evicted while it loads is still given to those who wait for it.
      ignoreFetchAbort: true,
      async fetchMethod(ref) {
        const content = await blobs.get(ref);
        return { value: decodeBlob(content, ref), bytes: content.length };
      },
    });
  }

  async get<T>(ref: string): Promise<T> {
    return (await this.entries.forceFetch(ref)).value as T;
  }
}
