import { newId } from '../../client/new-id';
import type { PrismflowClient } from '../../client/prismflow-client';
import { canonicalJson } from '../../contracts/canonical-json';
import { checkId } from '../../contracts/check-id';
import { conceptsOf, type RunRequest } from '../../contracts/request';
import type { RunResult } from '../../contracts/result';
import { EXIT, exitStatusOf } from '../exit-status';
import { followRun } from '../follow-run';
import { formatResult } from '../format-result';
import type { JoinedServers } from '../local/join-servers';
import { withClient } from '../local/with-client';
import { loadWorker, withWorker } from '../local/with-worker';
import { onInterrupt } from '../on-interrupt';
import { note, print, printJson } from '../terminal';
import { requestFromFlags, type RequestFlags } from './run-request';

export interface RunFlags extends RequestFlags {
  id?: string;
  retry?: boolean;
  detach?: boolean;
  json?: boolean;
  sandbox: boolean;
}

/** `afterwards` is called once the run has its result, while the servers are still there. */
export async function runCommand(
  flags: RunFlags,
  afterwards?: (client: PrismflowClient, id: string) => Promise<void>,
): Promise<number> {
  const { environment, request } = await requestFromFlags(flags);
  const id = checkId(flags.id ?? newId('run'));
  const start = (client: PrismflowClient): ReturnType<PrismflowClient['start']> =>
    client.start(request, { environment, id, retry: flags.retry });

  if (flags.detach) {
    return withClient(async (client, servers) => {
      const started = await start(client);
      if (flags.json) printJson(started);
      else print(id);
      await warnIfNoWorker(client, servers);
      return EXIT.ran;
    });
  }

  const signal = onInterrupt();
  let hasErred = false;
  const hosting = {
    isHurried: () => hasErred,
    // Only for this run, so that the flag cannot unbox the code of another that shares the queue.
    unsandboxed: flags.sandbox ? undefined : (runId: string) => runId === id,
    canStandIn: async () => {
      const { canCallModels } = await import('../local/can-call-models.js');
      return canCallModels(environment, request).catch(() => false);
    },
  };
  if (!flags.sandbox)
    note("--no-sandbox: this run's code gets your files and network, if this command runs it.");

  async function follow(client: PrismflowClient, servers: JoinedServers): Promise<number> {
    const { attached } = await start(client);
    note(`${attached ? 'Attached to' : 'Started'} ${id}`);
    if (servers.uiUrl && !servers.isUnattended) {
      note(`${servers.uiUrl}/namespaces/default/workflows/${encodeURIComponent(id)}`);
    }
    const result = await followRun(client, id, signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (!result) {
      note(`The run is kept. To carry on, give the same command with --id ${id}`);
      return EXIT.couldNotFinish;
    }
    hasErred = result.outcome === 'error';
    if (attached && differs(result, environment, request)) {
      note(`Note: ${id} was started with another request, and this is that request's result.`);
    }
    if (flags.json) printJson(result);
    else print(formatResult(result));
    if (result.error && flags.json) note(result.error.message);
    if (result.error && (result.usage.calls > 0 || flags.id)) {
      note(`To try again and reuse the answered calls, give the same command with --id ${id} --retry`);
    }
    await afterwards?.(client, id);
    return exitStatusOf(result);
  }

  return withClient(
    (client, servers) => withWorker(client, servers, hosting, () => follow(client, servers)),
    {
      meanwhile: process.env.TEMPORAL_ADDRESS ? undefined : loadWorker,
    },
  );
}

export async function warnIfNoWorker(client: PrismflowClient, servers: JoinedServers): Promise<void> {
  if (servers.isUnattended || (await client.store.workers.live()).length === 0) {
    note(
      'It waits for a worker: start `prismflow up`, or give this command again with --id and no --detach.',
    );
  }
}

function differs(result: RunResult, environment: string, request: RunRequest): boolean {
  const identity = (of: RunRequest): string =>
    canonicalJson({ ...of, concept: conceptsOf(of), replay: null });
  return (
    result.request !== null &&
    (result.environment !== environment || identity(result.request) !== identity(request))
  );
}
