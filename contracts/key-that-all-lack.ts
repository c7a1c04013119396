import type { ModelSettings } from './model';
import { missingKey } from './provider-key';
import type { WorkerReport } from './worker-report';

/** Why none of the workers that take model calls can call this model. Null if one can, or there is none. */
export function keyThatAllLack(model: ModelSettings, workers: WorkerReport[]): string | null {
  const lacks = workers
    .filter((worker) => worker.takes.includes('models'))
    .map((worker) => missingKey(model, worker.providers_with_keys, worker.openai_origin));
  return lacks.includes(null) ? null : (lacks[0] ?? null);
}
