import type { Redis } from 'ioredis';
import { digestOf } from '../contracts/digest';
import { ConfigurationError } from '../contracts/errors';
import { decodeRecord } from './format-version';

const keyOf = (ref: string): string => `prismflow:blob:${ref}`;

/** A blob with no `format_version` is of the first. */
export const decodeBlob = <T>(content: Buffer, ref: string): T =>
  decodeRecord<T>(content.toString(), keyOf(ref));

/** Data that travels by reference. A reference is the content's SHA-256, so a blob never changes. */
export class BlobStore {
  constructor(private readonly redis: Redis) {}

  async put(content: Uint8Array | string): Promise<string> {
    const bytes = Buffer.from(content);
    const ref = digestOf(bytes);
    await this.redis.set(keyOf(ref), bytes, 'NX');
    return ref;
  }

  async get(ref: string): Promise<Buffer> {
    const bytes = await this.redis.getBuffer(keyOf(ref));
    if (bytes) return bytes;
    throw new ConfigurationError(
      `Redis does not hold ${keyOf(ref)}. Every worker and client must use the same REDIS_URL.`,
    );
  }

  putJson(value: unknown): Promise<string> {
    return this.put(JSON.stringify(value));
  }

  async getJson<T>(ref: string): Promise<T> {
    return decodeBlob<T>(await this.get(ref), ref);
  }
}
