import { runError } from '../../contracts/errors';
import type { ModelSettings } from '../../contracts/model';
import { runFailure } from '../../contracts/run-failure';
import { keyThatAllLack, type WorkerReport } from '../../contracts/worker-report';

/**
 * Fails before the first paid call if the live workers are known to lack a key or a sandbox. With no worker
 * of a kind nothing is known, and the run waits for one.
 */
export function checkWorkers(
  workers: WorkerReport[],
  { models, needsSandbox }: { models: Map<string, ModelSettings>; needsSandbox: boolean },
): void {
  for (const [role, model] of models) {
    const lack = keyThatAllLack(model, workers);
    if (lack)
      throw runFailure(
        runError('configuration', `${role}: ${lack}`, { role, provider: model.model_provider }),
      );
  }
  const sandboxes = workers.flatMap((worker) => worker.sandbox ?? []);
  if (needsSandbox && sandboxes[0] && !sandboxes.some((sandbox) => sandbox.ok)) {
    throw runFailure(runError('sandbox', sandboxes[0].detail));
  }
}
