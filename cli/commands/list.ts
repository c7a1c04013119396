import type { Command } from 'commander';
import { SEARCH_WORKFLOW } from '../../contracts/search/search';
import { STUDY_WORKFLOW } from '../../contracts/study/study';
import { count, JSON_FLAG, type JsonFlag } from '../flags';
import { formatCost } from '../output/format-result';
import { show, table } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function defineList(program: Command): void {
  program
    .command('list')
    .description('list runs, newest first')
    .option('--limit <n>', 'how many', count, 20)
    .option(...JSON_FLAG)
    .action(list);
}

async function list(flags: JsonFlag & { limit: number }): Promise<void> {
  const [single, studies] = await withClient((client) =>
    Promise.all([client.list(flags), client.studies.list(flags)]),
  );
  const studyRows = studies.map(({ shape, models, started_at, ending }) => ({
    id: shape.id,
    environment: shape.is_search ? SEARCH_WORKFLOW : STUDY_WORKFLOW,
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
  show(runs, flags, () => (rows.length > 0 ? table([heading, ...rows]) : 'No runs yet.'));
}
