import { runError } from '../../contracts/errors';
import { routeRefusal } from '../../contracts/key-access';
import type { ModelSettings } from '../../contracts/model';
import { runFailure } from '../../contracts/run-failure';
import { keyThatAllLack } from '../../contracts/worker-report';
import type { Store } from '../../store/open-store';

interface Needs {
  /** Of the run, study or session. */
  id: string;
  /** By role, the models that it can come to call. */
  models: Map<string, ModelSettings>;
  /** The roles that it has from the worker's own files, whose addresses the owner has thereby chosen. */
  files?: ModelSettings[];
  needsSandbox: boolean;
}

/**
 * Fails before the first paid call if a key would go where it must not, or the live workers are known to lack a
 * key or a sandbox. With no worker of a kind nothing is known, and the run waits for one.
 */
export async function checkWorkers(
  store: Store,
  { id, models, files = [], needsSandbox }: Needs,
): Promise<void> {
  const [workers] = await Promise.all([store.workers.live(), store.keyRoutes.grant(id, files)]);
  const callers = workers
    .filter(({ takes }) => takes.includes('models'))
    .flatMap(({ access }) => access ?? []);
  for (const [role, model] of models) {
    // The route comes first, or a stranger could ask which variables a worker has.
    const refusals = (await store.keyRoutes.allows(id, model))
      ? []
      : callers.map((access) => routeRefusal(model, access));
    const cause = refusals.find(Boolean) ?? keyThatAllLack(model, workers);
    if (cause)
      throw runFailure(
        runError('configuration', `${role}: ${cause}`, { role, provider: model.model_provider }),
      );
  }
  const sandboxes = workers.flatMap((worker) => worker.sandbox ?? []);
  if (needsSandbox && sandboxes[0] && !sandboxes.some((sandbox) => sandbox.ok)) {
    throw runFailure(runError('sandbox', sandboxes[0].detail));
  }
}
