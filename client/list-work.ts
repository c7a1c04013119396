import { isWebProject } from '../contracts/environments/web-project';
import type { Listing } from '../contracts/listing';
import { SEARCH_WORKFLOW } from '../contracts/search/search';
import { STUDY_WORKFLOW } from '../contracts/study/study';
import type { PrismflowClient } from './prismflow-client';

/** Single runs and studies together, newest first. */
export async function listWork(client: PrismflowClient, limit: number): Promise<Listing> {
  let newer = 0;
  const onNewer = (): void => void newer++;
  const [runs, studies] = await Promise.all([
    client.list({ limit: limit + 1, onNewer }),
    client.store.studies.list(limit + 1, onNewer),
  ]);
  const rows = studies.map(({ shape, models, started_at, ending }) => ({
    id: shape.id,
    environment: shape.is_search ? SEARCH_WORKFLOW : STUDY_WORKFLOW,
    model: models.join(', '),
    outcome: null,
    state: ending?.state ?? 'running',
    started_at,
    usage: ending?.usage ?? null,
    ...(isWebProject(shape.environment) && { is_project: true as const }),
  }));
  const all = [...runs, ...rows].sort((a, b) => b.started_at.localeCompare(a.started_at));
  return { work: all.slice(0, limit), has_older: all.length > limit, newer };
}
