import type { FastifyReply } from 'fastify';
import { LRUCache } from 'lru-cache';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { z } from 'zod';
import { listWork } from '../../client/list-work';
import { isLoopback } from '../../contracts/loopback';
import type { LiveList, LivePage, Standing } from '../../report/live/live-data';
import { LiveReport } from '../../report/live/live-report';
import { liveHtml } from '../../report/page/write-html';
import type { Api, RouteContext } from '../api';
import { HttpError } from '../errors';
import { listQuery } from '../request-schemas';
import { requireRedis } from '../require-servers';

/** Each holds a row for every evaluation of its study. */
const REPORTS_KEPT = 4;
const PAGES = { '/ui': 'list', '/ui/study': 'study', '/ui/project': 'project' };

/** The report's own pages, and the data that they ask for. These routes serve the pages alone, so they are not in the API's reference. */
export function addViewerRoutes(api: Api, { client, workflowsUrl }: RouteContext): void {
  const reports = new LRUCache<string, LiveReport>({ max: REPORTS_KEPT });
  const preHandler = (): Promise<void> => requireRedis(client);

  function reportOf(id: string): LiveReport {
    const report = reports.get(id) ?? new LiveReport(client, id);
    reports.set(id, report);
    return report;
  }

  /** A large study takes seconds to read, so that begins before anybody opens it. */
  function readAhead(id?: string): void {
    if (id === undefined || reports.has(id) || reports.size >= REPORTS_KEPT) return;
    // A fault shows when the page is opened.
    reportOf(id)
      .refresh()
      .catch(() => {});
  }

  async function standingOf(id: string): Promise<Standing> {
    const workflow_url = workflowsUrl ? `${workflowsUrl}/${encodeURIComponent(id)}` : null;
    if (await client.studies.has(id)) {
      // What has ended can be shown while Temporal is down.
      const study = await client.studies
        .status(id)
        .catch(
          async (error: unknown) => (await client.store.studies.find(id))?.ending ?? Promise.reject(error),
        );
      return { id, state: study.state, study, doing: study.reason, workflow_url };
    }
    const { state, step, retrying } = await client.status(id);
    return {
      id,
      state,
      study: null,
      doing: state === 'running' ? [step, ...retrying].join(': ') : null,
      workflow_url,
    };
  }

  async function sendJson(reply: FastifyReply, json: string): Promise<Buffer | string> {
    reply.type('application/json').header('cache-control', 'no-store');
    const isWorthZipping =
      !isLoopback(reply.request.ip) && /\bgzip\b/.test(reply.request.headers['accept-encoding'] ?? '');
    if (!isWorthZipping) return Buffer.from(json);
    reply.header('content-encoding', 'gzip');
    return promisify(gzip)(json, { level: 1 });
  }

  for (const [path, app] of Object.entries(PAGES)) {
    api.get(path, { schema: { hide: true } }, async (_, reply) => {
      reply.type('text/html; charset=utf-8').header('content-security-policy', "frame-ancestors 'none'");
      return liveHtml(app);
    });
  }

  api.get(
    '/ui/data/list',
    { preHandler, schema: { hide: true, querystring: listQuery } },
    async ({ query }): Promise<LiveList> => {
      const listing = await listWork(client, query.limit);
      const going = listing.work.filter(
        ({ state, outcome }) => (state ?? outcome ?? 'running') === 'running',
      );
      const standings = await Promise.all(going.map(({ id }) => standingOf(id).catch(() => [])));
      readAhead(listing.work.find(({ state }) => state)?.id);
      return { ...listing, standings: standings.flat() };
    },
  );

  const ofPage = z.object({ id: z.string(), version: z.string().optional() });
  api.get(
    '/ui/data/page',
    { preHandler, schema: { hide: true, querystring: ofPage } },
    async ({ query: { id, version } }, reply) => {
      const [standing, report] = [await standingOf(id), reportOf(id)];
      await report.refresh();
      const isGoing = standing.state === 'running' || standing.state === 'paused';
      const working = isGoing ? await report.working() : [];
      const head = JSON.stringify({ standing, working, version: report.version } satisfies LivePage<never>);
      return sendJson(
        reply,
        version === report.version ? head : `${head.slice(0, -1)},"data":${report.main}}`,
      );
    },
  );

  const ofChunk = z.object({ id: z.string(), name: z.string() });
  api.get(
    '/ui/data/chunk',
    { preHandler, schema: { hide: true, querystring: ofChunk } },
    async ({ query: { id, name } }, reply) => {
      const report = reportOf(id);
      if (!report.version) await report.refresh();
      const json = await report.chunk(name);
      if (json === undefined) throw new HttpError(404, 'This part is no longer there.');
      return sendJson(reply, json);
    },
  );
}
