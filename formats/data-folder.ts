import { resolve } from 'node:path';

/** Where the local stack keeps its data. */
export function dataFolder(env: Record<string, string | undefined>): string {
  return resolve(env.PRISMFLOW_HOME || '.prismflow');
}
