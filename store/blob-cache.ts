import { decodeBlob, type BlobStore } from './blob-store';

/** Keeps the most recently used JSON blobs parsed. A blob never changes, so none goes stale. */
export class BlobCache {
  private readonly entries = new Map<string, { value: Promise<unknown>; bytes: number }>();
  private bytes = 0;

  constructor(
    private readonly blobs: BlobStore,
    private readonly maxBytes: number,
  ) {}

  get<T>(ref: string): Promise<T> {
    const entry = this.entries.get(ref) ?? { value: this.load(ref), bytes: 0 };
    this.entries.delete(ref);
    this.entries.set(ref, entry);
    return entry.value as Promise<T>;
  }

  private async load(ref: string): Promise<unknown> {
    try {
      const content = await this.blobs.get(ref);
      const value = decodeBlob(content, ref);
      for (const [oldRef, { bytes }] of this.entries) {
        if (this.bytes + content.length <= this.maxBytes) break;
        // One that is still loading has no size yet, and stays.
        if (bytes > 0) this.entries.delete(oldRef);
        this.bytes -= bytes;
      }
      this.entries.get(ref)!.bytes = content.length;
      this.bytes += content.length;
      return value;
    } catch (error) {
      this.entries.delete(ref);
      throw error;
    }
  }
}
