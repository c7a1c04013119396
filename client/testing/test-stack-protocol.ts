import type { RunRequest } from '../../contracts/request';

/** To the child process that holds a test stack. It answers `run`, under the same id. */
export type Order = { id: string } & (
  { run: { environment: string; request: RunRequest } } | { cancel: true }
);

/** From it. The first has the id `ready`. */
export type Report = { id: string } & ({ value: unknown } | { fault: string });
