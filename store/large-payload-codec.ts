import type { Payload, PayloadCodec, SerializationContext } from '@temporalio/common';
import type { BlobStore } from './blob-store';

const THRESHOLD_BYTES = 128 * 1024;
// One workflow task may schedule a hundred activities, and all of them must fit in one message of 4 MB.
const ACTIVITY_THRESHOLD_BYTES = 32 * 1024;
// In the data, not the metadata, since `temporal` shows a payload with further metadata as base64.
const REF_PREFIX = '{"prismflow_blob":"';
const REF_CHARACTERS = 64;
const PREVIEW_FIELD_CHARACTERS = 1000;
const PREVIEW_FIELDS = 40;

/**
 * Moves each large JSON payload to Redis, so that no reply or result meets Temporal's size limits. What stays
 * in the history is plain JSON with the payload's small fields, which the Web UI and `temporal` can show.
 */
export class LargePayloadCodec implements PayloadCodec {
  constructor(private readonly blobs: BlobStore) {}

  encode(payloads: Payload[], context?: SerializationContext): Promise<Payload[]> {
    const thresholdBytes = context?.type === 'activity' ? ACTIVITY_THRESHOLD_BYTES : THRESHOLD_BYTES;
    return Promise.all(
      payloads.map(async (payload) => {
        const { data, metadata } = payload;
        if (!data || textOf(metadata?.encoding) !== 'json/plain') return payload;
        // A payload that only looks like a reference is stored too, so that it comes back as it was.
        if (data.length <= thresholdBytes && refIn(payload) === null) return payload;
        const preview = smallFields(JSON.parse(textOf(data)));
        const rest = JSON.stringify({ ...preview, prismflow_blob: undefined }).slice(1);
        const json = `${REF_PREFIX}${await this.blobs.put(data, context && 'workflowId' in context ? context.workflowId : undefined)}"${rest === '}' ? '' : ','}${rest}`;
        return { metadata, data: Buffer.from(json) };
      }),
    );
  }

  decode(payloads: Payload[]): Promise<Payload[]> {
    return Promise.all(
      payloads.map(async (payload) => {
        const ref = refIn(payload);
        return ref === null ? payload : { metadata: payload.metadata, data: await this.blobs.get(ref) };
      }),
    );
  }
}

function refIn({ data }: Payload): string | null {
  // Empty data may come as a plain array.
  if (!data?.length) return null;
  const start = textOf(data.subarray(0, REF_PREFIX.length + REF_CHARACTERS));
  return start.startsWith(REF_PREFIX) ? start.slice(REF_PREFIX.length) : null;
}

function textOf(bytes: Uint8Array | undefined): string {
  return bytes ? Buffer.from(bytes).toString() : '';
}

function smallFields(value: unknown): object {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return {};
  const small = Object.entries(value).filter(
    (field) => JSON.stringify(field).length <= PREVIEW_FIELD_CHARACTERS,
  );
  return Object.fromEntries(small.slice(0, PREVIEW_FIELDS));
}
