import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type WorkflowExecutionDescription } from '@temporalio/client';
import { withoutProxyIfLocal, type TemporalTarget } from '../formats/temporal-target';
import type { BlobStore } from '../store/blob-store';
import { LargePayloadCodec } from '../store/large-payload-codec';
import { isStoreOutage } from '../store/outages';
import { answerSoon, UnavailableError } from './errors';

const CALL_DEADLINE_MS = 3000;
// gRPC's CANCELLED, DEADLINE_EXCEEDED, RESOURCE_EXHAUSTED and UNAVAILABLE.
const PASSING_CODES = [1, 4, 8, 14];

export function isTemporalOutage(error: unknown): boolean {
  for (let link = error; link; link = (link as { cause?: unknown }).cause) {
    const { code, message } = link as { code?: number; message?: string };
    if (PASSING_CODES.includes(code ?? 0) || message === 'Failed to connect before the deadline') return true;
  }
  return error instanceof UnavailableError;
}

export function hasName(error: unknown, name: string): boolean {
  return (error as { name?: string } | null)?.name === name;
}

/** The client's connection to Temporal. It loads and connects on first use, so reading results needs neither. */
export class TemporalLink {
  private client: Promise<Client> | undefined;

  constructor(
    private readonly target: TemporalTarget | null,
    private readonly blobs: BlobStore,
    private readonly deadlineMs = CALL_DEADLINE_MS,
  ) {}

  /** Makes a call that fails soon, and by name, if Temporal is down. */
  async call<T>(work: (client: Client) => Promise<T>, deadlineMs = this.deadlineMs): Promise<T> {
    const client = await this.connect();
    try {
      const answer = client.withDeadline(Date.now() + deadlineMs, () => work(client));
      // The SDK's back-off between its own retries can sleep well past the deadline.
      return await answerSoon('Temporal', answer, deadlineMs);
    } catch (error) {
      if (!isTemporalOutage(error)) throw error;
      const address = this.target?.connection.address ?? '';
      throw new UnavailableError(`Temporal does not answer at ${address}.`, { cause: error });
    }
  }

  /** Null if Temporal does not know the id, or no longer does. */
  describe(id: string): Promise<WorkflowExecutionDescription | null> {
    return this.call(async (client) => {
      try {
        return await client.workflow.getHandle(id).describe();
      } catch (error) {
        if (hasName(error, 'WorkflowNotFoundError')) return null;
        throw error;
      }
    });
  }

  /** The answer to a query, or null if no worker gives one in time. */
  async query<T>(id: string, name: string): Promise<T | null> {
    try {
      return await this.call((client) => client.workflow.getHandle(id).query<T>(name), 5000);
    } catch {
      return null;
    }
  }

  connect(): Promise<Client> {
    return (this.client ??= this.open());
  }

  async close(): Promise<void> {
    if (this.client && this.target) await (await this.client).connection.close();
  }

  private async open(): Promise<Client> {
    if (!this.target) {
      throw new UnavailableError('No Temporal server is known. Set TEMPORAL_ADDRESS, or run `prismflow up`.');
    }
    const { Client, Connection } = await import('@temporalio/client');
    const connection = Connection.lazy({
      ...this.target.connection,
      connectTimeout: CALL_DEADLINE_MS,
      channelArgs: {
        ...withoutProxyIfLocal(this.target),
        'grpc.initial_reconnect_backoff_ms': 200,
        'grpc.max_reconnect_backoff_ms': 1000,
      },
    });
    // The connection keeps its first check for good, a failed one too, so a server that was down at first
    // would never be used. Each call finds out for itself.
    connection.ensureConnected = () => Promise.resolve();
    return new Client({
      connection,
      namespace: this.target.namespace,
      dataConverter: { payloadCodecs: [new LargePayloadCodec(this.blobs)] },
    });
  }
}

/** Repeats `work` for as long as Temporal or Redis is down. */
export async function outlastOutages<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      signal?.throwIfAborted();
      if (!isTemporalOutage(error) && !isStoreOutage(error)) throw error;
      await sleep(500, undefined, { signal });
    }
  }
}

/** A workflow's return value, however long it takes. Aborting ends the wait, not the workflow. */
export async function waitForWorkflow<T>(
  temporal: TemporalLink,
  id: string,
  signal?: AbortSignal,
): Promise<T> {
  const client = await temporal.connect();
  const wait = (): Promise<T> => client.workflow.getHandle(id).result() as Promise<T>;
  return outlastOutages(() => (signal ? client.withAbortSignal(signal, wait) : wait()), signal);
}
