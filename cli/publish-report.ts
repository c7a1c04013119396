import type { Command } from 'commander';
import { join, resolve } from 'node:path';
import type { PrismflowClient } from '../client/prismflow-client';
import { defaultOutFolder, REPORT_FILES } from '../report/files/out-folder';
import type { ProjectReport } from '../report/project/write-project-report';
import type { Summary } from '../report/summary';
import { EXIT } from './exit';
import { JSON_FLAG, percentage } from './flags';
import { projectShortfallsOf, shortfallsOf, type Gate } from './gate';
import { formatProjectSummary } from './output/format-project-summary';
import { formatSummary } from './output/format-summary';
import { note, plain, print, printJson, show } from './output/terminal';

export interface ReportFlags extends Gate {
  out?: string;
  json?: boolean;
}

export function withReportFlags(command: Command): Command {
  return command
    .option('--out <dir>', 'where the report goes (default: under reports/)')
    .option('--fail-under <rate>', 'exit with 3 if a model scores under this: 0.8, 80 or 80%', percentage)
    .option(
      '--min-scored <share>',
      'exit with 3 if less than this is scored (default with --fail-under: 80%)',
      percentage,
    )
    .option(...JSON_FLAG);
}

/** Writes the report, prints its summary and its path, and returns the exit status. */
export async function publishReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags,
): Promise<number> {
  return announceReport(await saveReport(client, ids, flags), flags);
}

export function announceReport(
  { summary, page }: { summary: Summary; page: string },
  flags: ReportFlags,
): number {
  show(summary, flags, () => `${formatSummary(summary)}\n`);
  if (flags.json) for (const warning of summary.warnings) note(`Warning: ${warning}`);
  const shortfalls = shortfallsOf(summary, flags);
  for (const shortfall of shortfalls) note(shortfall);
  printReportPath(page, flags);
  return shortfalls.length > 0 ? EXIT.underThreshold : EXIT.ran;
}

/** Writes the report and prints nothing. `page` is the absolute path of report.html. */
export async function saveReport(
  client: PrismflowClient,
  ids: string[],
  { out = defaultOutFolder(ids) }: Pick<ReportFlags, 'out'> = {},
): Promise<{ summary: Summary; page: string }> {
  const { writeReport } = await import('../report/write-report.js');
  return { summary: await writeReport(client, ids, out), page: resolve(join(out, REPORT_FILES.page)) };
}

export function printReportPath(page: string, { json }: Pick<ReportFlags, 'json'> = {}): void {
  (json ? note : print)(`Report: ${plain(page)}`);
}

/** Writes the report of project runs, prints its summary and its path, and returns the exit status. */
export async function publishProjectReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags & { keepProjects?: boolean },
): Promise<number> {
  const out = flags.out ?? defaultOutFolder(ids);
  const keepsProjects = flags.keepProjects || flags.out !== undefined;
  const { writeProjectReport } = await import('../report/project/write-project-report.js');
  const { listProjectFiles } = await import('../activities/project/workspace/list-project-files.js');
  return announceProjectReport(
    await writeProjectReport(client, ids, out, keepsProjects ? listProjectFiles : undefined),
    out,
    flags,
  );
}

export async function announceProjectReport(
  { summary, kept }: ProjectReport,
  out: string,
  flags: ReportFlags,
): Promise<number> {
  const { PROJECTS_FOLDER } = await import('../report/project/project-keeper.js');
  if (flags.json) printJson(summary);
  else print(`${formatProjectSummary(summary)}\n`);
  const shortfalls = projectShortfallsOf(summary, flags);
  for (const line of [
    ...summary.warnings.map((warning) => `Warning: ${warning}`),
    ...(kept?.warnings ?? []),
    ...shortfalls,
  ])
    note(line);
  if (kept?.count) (flags.json ? note : print)(`Projects: ${plain(resolve(out, PROJECTS_FOLDER))}`);
  printReportPath(resolve(join(out, REPORT_FILES.page)), flags);
  return shortfalls.length > 0 ? EXIT.underThreshold : EXIT.ran;
}
