import * as environmentApi from '../environment-api';
import type { Environment } from './environment';

/** The global under which the worker splices the table into the bundle. */
export const TABLE_GLOBAL = '__PRISMFLOW_ENVIRONMENTS__';
/** The signal, with a message, by which a worker ends a run whose workflow task cannot complete. */
export const STOP_SIGNAL = 'prismflow_stop';

/** A CommonJS module's body. Calling it anew for each run keeps module state apart. */
export type ModuleFactory = (
  module: { exports: unknown },
  exports: unknown,
  require: (name: string) => unknown,
  loopGuard: () => void,
) => void;

export type TableEntry = { name: string } & (
  { problem: string } | { file: string; activities: string[]; factory: ModuleFactory }
);

export type WatchdogSinks = { watchdog: { loading(): void } };

export type OwnActivity = (args: unknown[]) => Promise<{ value: unknown; working_ms: number }>;

export function activityType(environment: string, name: string): string {
  return `${environment}.${name}`;
}

export function userEnvironmentTable(): TableEntry[] {
  return (globalThis as { [TABLE_GLOBAL]?: TableEntry[] })[TABLE_GLOBAL] ?? [];
}

const HOOKS = ['validate_config', 'initialize', 'reset'] as const;

/** Runs a compiled file's top-level code, and finds the environment among its exports. */
export function instantiateEnvironment(
  factory: ModuleFactory,
  temporal: () => unknown,
  loopGuard: () => void,
): Environment {
  const module = { exports: {} as unknown };
  const load = (name: string): unknown => {
    if (name === 'prismflow') return environmentApi;
    if (name === '@temporalio/workflow') return temporal();
    throw new Error(`"${name}" cannot be loaded in an environment. Use it in an activities file.`);
  };
  factory(module, module.exports, load, loopGuard);

  const named = (module.exports ?? {}) as Partial<Environment> & { default?: unknown };
  const main = (named.default ?? named) as Partial<Environment> | Environment['execute_node'];
  const owner = typeof main === 'function' ? { execute_node: main } : main;
  if (typeof owner.execute_node !== 'function') {
    throw new Error(
      'exports no environment. Write `export default defineEnvironment(...)`, or export a function named execute_node.',
    );
  }
  const hooks = HOOKS.flatMap((name) => {
    const hook: unknown = (owner as Partial<Environment>)[name] ?? named[name];
    if (hook == null) return [];
    if (typeof hook !== 'function') throw new Error(`${name} must be a function.`);
    return [[name, hook.bind(owner)]];
  });
  return { ...Object.fromEntries(hooks), execute_node: owner.execute_node.bind(owner) } as Environment;
}

// Under the 5 s after which Temporal stops the code by force.
const MOST_MS = 3000;
const TICKS_PER_LOOK = 8;

export const ENDLESS_LOOP = `The environment ran for ${MOST_MS / 1000} s without waiting for a step. End the loop, or move long work to an activity.`;

interface LoopGuardOptions {
  now(): number;
  /** Changes whenever the code has waited. */
  turn(): unknown;
  onOverrun?(): void;
}

/** The function that a user's loops call. Once the time is up it always throws, so no `catch` keeps one going. */
export function createLoopGuard({ now, turn, onOverrun }: LoopGuardOptions): () => void {
  let ticks = 0;
  let current: { turn: unknown; startMs: number } | undefined;
  let isOver = false;
  return () => {
    if (isOver) throw new Error(ENDLESS_LOOP);
    if (++ticks % TICKS_PER_LOOK !== 0) return;
    if (!current || current.turn !== turn()) current = { turn: turn(), startMs: now() };
    isOver = now() - current.startMs > MOST_MS;
    if (isOver) onOverrun?.();
  };
}
