import type { NativeConnection } from '@temporalio/worker';
import { SEARCH_ATTRIBUTES } from '../contracts/task-queues';

const KEYWORD = 2;

/** False also when the server will not say, as Temporal Cloud will not. */
export async function hasSearchAttributes(connection: NativeConnection, namespace: string): Promise<boolean> {
  try {
    const { customAttributes } = await connection.operatorService.listSearchAttributes({ namespace });
    return Object.values(SEARCH_ATTRIBUTES).every((name) => Number(customAttributes[name]) === KEYWORD);
  } catch {
    return false;
  }
}
