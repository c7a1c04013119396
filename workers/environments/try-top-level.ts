import { setImmediate } from 'node:timers/promises';
import type { CompiledFile } from './compile-file';

/** Runs a file's top-level code. A promise that it leaves rejected is its fault, and does not end the process. */
export async function tryTopLevel<T>(file: CompiledFile, evaluate: () => T): Promise<T> {
  const faults: unknown[] = [];
  const note = (reason: unknown): void => void faults.push(reason);
  let value: T | undefined;
  process.on('unhandledRejection', note);
  try {
    value = evaluate();
  } catch (thrown) {
    note(thrown);
  }
  await setImmediate();
  process.off('unhandledRejection', note);
  if (faults.length > 0) throw file.explain(faults[0]);
  return value as T;
}
