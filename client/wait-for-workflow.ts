import { setTimeout as sleep } from 'node:timers/promises';
import { isStoreOutage } from '../store/is-store-outage';
import { isTemporalOutage, type TemporalLink } from './temporal-link';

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
