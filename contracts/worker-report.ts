import { missingKey, type KeyAccess } from './key-access';
import type { ModelSettings } from './model';
import type { ProjectLimits } from './project/limits';
import type { WorkKind } from './task-queues';
import type { SandboxHealth } from './verdict';

/** An environment as a worker would run it now. */
export interface EnvironmentReport {
  name: string;
  /** Why it cannot run at all, such as a file that does not compile. */
  problem: string | null;
  /** Each agent's model and a digest of its role, or what is wrong with its role file. */
  agents: ({ role: string; model: ModelSettings; digest?: string } | { role: string; problem: string })[];
}

/** Raise it with each release whose workers do what earlier ones do not. */
export const WORKER_VERSION = 1;

/**
 * What a live worker says of itself, so that a fault shows before the first paid call. Releases read each other's
 * reports during an upgrade, so a new field is optional, and its absence means that nothing is known.
 */
export interface WorkerReport {
  /** `pid@host/suffix`. */
  id: string;
  version?: number;
  takes: WorkKind[];
  /** Null on a worker that takes no sandbox runs. */
  sandbox: SandboxHealth | null;
  access?: KeyAccess;
  /** Only for the first release, which fails on a report without it. */
  providers_with_keys?: string[];
  /** Its machine, and the folder of its role files. */
  roles_place?: string;
  disk_free_bytes: number;
  /** What its variables set. One that a command hosts gives none, since they are for that command's run alone. */
  project_limits?: Partial<ProjectLimits>;
  /** Empty on a worker that takes no workflows. */
  environments: EnvironmentReport[];
}

/** Why none of the workers that take model calls can call this model. Null if one may, or there is none. */
export function keyThatAllLack(model: ModelSettings, workers: WorkerReport[]): string | null {
  const lacks = workers
    .filter((worker) => worker.takes.includes('models'))
    .map(({ access }) => (access ? missingKey(model, access) : null));
  return lacks.includes(null) ? null : (lacks[0] ?? null);
}
