/** What the worker and the workflow bundle agree on about users' environments. */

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
