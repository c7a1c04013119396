import type { PrismflowClient } from '../../client/prismflow-client';
import type { RoleHistory } from '../../contracts/role-call';
import { STUDY_WORKFLOW } from '../../contracts/study/study';
import { EXIT } from '../exit-status';
import { formatAttempt, formatCost, formatResult } from '../format-result';
import type { JoinedServers } from '../local/join-servers';
import { withClient } from '../local/with-client';
import { withWorker } from '../local/with-worker';
import { note, plain, print, printJson, styled, table } from '../terminal';
import { formatStudy } from './control-study';

interface JsonFlag {
  json?: boolean;
}

const CANCEL_WAIT_MS = 30_000;

function show<T>(value: T, { json }: JsonFlag, format: (value: T) => string): number {
  if (json) printJson(value);
  else print(format(value));
  return EXIT.ran;
}

export async function listCommand(flags: JsonFlag & { limit: number }): Promise<number> {
  const [single, studies] = await withClient((client) =>
    Promise.all([client.list(flags), client.studies.list(flags)]),
  );
  const studyRows = studies.map(({ shape, models, started_at, ending }) => ({
    id: shape.id,
    environment: STUDY_WORKFLOW,
    model: models.join(', '),
    outcome: null,
    state: ending?.state ?? 'running',
    started_at,
    usage: ending?.usage ?? null,
  }));
  const runs = [...single, ...studyRows]
    .sort((a, b) => b.started_at.localeCompare(a.started_at))
    .slice(0, flags.limit);
  const rows = runs.map((run) => [
    run.id,
    'state' in run ? run.state : (run.outcome ?? 'running'),
    run.environment,
    run.model ?? '',
    run.started_at.slice(0, 19).replace('T', ' '),
    run.usage?.total_tokens.toLocaleString('en') ?? '',
    run.usage?.calls ? formatCost(run.usage) : '',
  ]);
  const heading = ['ID', 'OUTCOME', 'ENVIRONMENT', 'MODEL', 'STARTED (UTC)', 'TOKENS', 'COST'];
  return show(runs, flags, () => (rows.length > 0 ? table([heading, ...rows]) : 'No runs yet.'));
}

/** A query or a cancel needs a worker. This one takes no model calls, so looking at a run never spends money. */
async function withWorkflowWorker<T>(
  client: PrismflowClient,
  servers: JoinedServers,
  id: string,
  work: () => Promise<T>,
): Promise<T> {
  const isWanted =
    servers.isUnattended &&
    (await client.store.workers.live()).length === 0 &&
    (await client.temporal.describe(id))?.status.name === 'RUNNING';
  if (!isWanted) return work();
  note('No worker is running, so the run stands still until `prismflow up` or its own command runs again.');
  return withWorker(client, servers, { takes: ['workflows'] }, work);
}

export async function statusCommand(id: string, flags: JsonFlag): Promise<number> {
  const status = await withClient((client, servers) =>
    withWorkflowWorker(client, servers, id, async () =>
      (await client.studies.has(id)) ? client.studies.status(id) : client.status(id),
    ),
  );
  if ('total' in status) return show(status, flags, formatStudy);
  const lines = [
    `${id}: ${status.state}, ${status.outcome ?? status.step}`,
    ...status.attempts.map((attempt, index) => `  ${formatAttempt(attempt, index)}`),
    ...status.retrying.map((cause) => `  will try again: ${cause}`),
  ];
  return show(status, flags, () => plain(lines.join('\n')));
}

export async function resultCommand(id: string, flags: JsonFlag): Promise<number> {
  const result = await withClient(async (client) => {
    return (await client.studies.has(id))
      ? { study: await client.studies.status(id) }
      : { run: await client.result(id) };
  });
  if (result.study) return show(result.study, flags, formatStudy);
  if (result.run) return show(result.run, flags, formatResult);
  note(`Run "${id}" has not finished. \`prismflow status\` shows where it is.`);
  return EXIT.couldNotFinish;
}

export async function historyCommand(id: string, flags: JsonFlag): Promise<number> {
  const history = await withClient((client) => client.history(id));
  const turns = Object.values(history).flatMap(formatTurns);
  return show({ session_id: id, history }, flags, () => turns.join('\n\n') || 'No turns are stored.');
}

function formatTurns({ role, history }: RoleHistory): string[] {
  return history.map((turn, index) => {
    const fields = Object.entries(turn).map(([name, value]) => {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      return `${styled('cyan', `${name}:`)}\n${plain(text).trimEnd().replace(/^/gm, '  ')}`;
    });
    return [styled('bold', `${role}, turn ${index + 1}`), ...fields].join('\n');
  });
}

export async function cancelCommand(id: string, flags: JsonFlag): Promise<number> {
  const cancelled = await withClient(async (client, servers) => {
    const isStudy = await client.studies.has(id);
    if (!(await client.cancel(id))) return false;
    await withWorkflowWorker(client, servers, id, async () => {
      if ((await client.store.workers.live()).length === 0) return note('It stops once a worker runs.');
      await (isStudy ? client.studies : client)
        .wait(id, { signal: AbortSignal.timeout(CANCEL_WAIT_MS) })
        .catch(() => note('It is still stopping.'));
    });
    return true;
  });
  return show({ id, cancelled }, flags, () =>
    plain(cancelled ? `Cancelled ${id}.` : `${id} had already ended.`),
  );
}

export async function exportCommand(id: string): Promise<number> {
  printJson(await withClient((client) => client.exportRecording(id)));
  return EXIT.ran;
}
