import { createContext, Script } from 'node:vm';

const caller = { script: new Script('call()'), context: createContext({}) };

/** Runs code that does not yield, and throws if it takes longer than `timeoutMs`. */
export function interruptAfter<T>(timeoutMs: number, call: () => T): T {
  return caller.script.runInContext(Object.assign(caller.context, { call }), { timeout: timeoutMs });
}
