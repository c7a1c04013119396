import type { Command } from 'commander';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { PrismflowClient } from '../../client/prismflow-client';
import { ConfigurationError } from '../../contracts/errors';
import { PROJECT_WORKFLOW } from '../../contracts/project/project';
import { dataFolder } from '../../formats/folders';
import { defaultOutFolder, REPORT_FILES } from '../../report/files/out-folder';
import { areProjectRuns } from '../../report/project/are-project-runs';
import { exitsWith } from '../exit';
import {
  announceProjectReport,
  announceReport,
  publishProjectReport,
  publishReport,
  withReportFlags,
  type ReportFlags,
} from '../publish-report';
import { withClient } from '../servers/with-client';

const LOOKS_LIKE_A_PATH = /^\.{0,2}\/|\.jsonl(\.gz)?$/;

export function defineReport(program: Command): void {
  withReportFlags(program.command('report <ids-or-paths...>'))
    .description("write the report of studies or runs, from the store or from reports' folders")
    .action(exitsWith(report));
}

async function report(names: string[], flags: ReportFlags): Promise<number> {
  const { resultsFileAt } = await import('../../formats/results-file.js');
  const files = new Map(names.map((name) => [name, resultsFileAt(name)]));
  const lost = names.find((name) => !files.get(name) && LOOKS_LIKE_A_PATH.test(name));
  if (lost)
    throw new ConfigurationError(`${lost}: is neither a file of results nor a folder with a results.jsonl`);
  const hasStore = Boolean(process.env.REDIS_URL) || existsSync(dataFolder(process.env));
  const mayBeId = (name: string): boolean => !files.get(name) || (hasStore && !/\/|\.jsonl/.test(name));
  if (!names.some(mayBeId)) return reportFiles(null, [], [...files.values()] as string[], flags);

  return withClient(async (client) => {
    const ids: string[] = [];
    for (const name of names.filter(mayBeId)) {
      // A name that is both is the id, whose results may be newer than its folder's.
      const isStored = (): Promise<unknown> =>
        Promise.all([client.store.studies.find(name), client.store.runs.summary(name)]).then(
          (found) => found.some(Boolean),
          () => false,
        );
      if (!files.get(name) || (await isStored())) ids.push(name);
    }
    const paths = names.flatMap((name) => (ids.includes(name) ? [] : files.get(name)!));
    if (paths.length > 0) return reportFiles(client, ids, paths, flags);
    return ((await areProjectRuns(client, ids)) ? publishProjectReport : publishReport)(client, ids, flags);
  });
}

async function reportFiles(
  client: PrismflowClient | null,
  ids: string[],
  paths: string[],
  flags: ReportFlags,
): Promise<number> {
  const { groupFiles, openFileSources } = await import('../../report/open-files.js');
  const groups = await groupFiles(
    paths,
    ids,
    async (id) =>
      ((await client?.store.runs.summary(id)) ?? (await client?.store.studies.find(id)))?.started_at,
  );
  // Colleagues who run one plan get one id, so the folder of that name may hold the user's own report.
  const out = flags.out ?? defaultOutFolder([...ids, ...groups.map(({ id }) => id), 'files']);
  const kinds = new Set(groups.map(({ first }) => first.environment === PROJECT_WORKFLOW));
  if (client && ids.length > 0) kinds.add(await areProjectRuns(client, ids));
  if (kinds.size > 1)
    throw new ConfigurationError('Some of these are project runs and some are not. Report them separately.');

  if (kinds.has(true)) {
    if (paths.some((path) => resolve(dirname(path)) === resolve(out)))
      throw new ConfigurationError(
        `--out: ${out} has screenshots that its results lack. Choose another folder.`,
      );
    const { openProjectFile, openProjectRun } = await import('../../report/project/open-project-run.js');
    const { writeProjectReportOf } = await import('../../report/project/write-project-report.js');
    const runs = await Promise.all([
      ...ids.map((id) => openProjectRun(client!, id)),
      ...groups.map(openProjectFile),
    ]);
    return announceProjectReport(await writeProjectReportOf(runs, out), out, flags);
  }
  const { openSources } = await import('../../report/open-sources.js');
  const { writeReportOf } = await import('../../report/write-report.js');
  const sources = [
    ...(client && ids.length > 0 ? await openSources(client, ids) : []),
    ...(await openFileSources(groups)),
  ];
  return announceReport(
    { summary: await writeReportOf(sources, out), page: resolve(join(out, REPORT_FILES.page)) },
    flags,
  );
}
