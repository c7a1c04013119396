import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import type { PrismflowClient } from '../client/prismflow-client';
import { defaultOutFolder, REPORT_FILES } from '../report/files/out-folder';
import type { ProjectSummary } from '../report/project/project-summary';
import type { Summary } from '../report/summary';
import { EXIT } from './exit';
import { JSON_FLAG, percentage } from './flags';
import { formatProjectSummary } from './output/format-project-summary';
import { formatPercent, formatSummary } from './output/format-summary';
import { note, plain, print, printJson, show } from './output/terminal';

export interface ReportFlags {
  out?: string;
  json?: boolean;
  /** A share from 0 to 1. */
  failUnder?: number;
}

export function withReportFlags(command: Command): Command {
  return command
    .option('--out <dir>', 'where the report goes (default: reports/ID)')
    .option('--fail-under <rate>', 'exit with 3 if a model scores under this: 0.8, 80 or 80%', percentage)
    .option(...JSON_FLAG);
}

/** So that a rate which equals the threshold is not put under it by binary fractions. */
const ROUNDING = 1e-12;

/** Writes the report, prints its summary and its path, and returns the exit status. */
export async function publishReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags,
): Promise<number> {
  const { summary, page } = await saveReport(client, ids, flags);
  show(summary, flags, () => `${formatSummary(summary)}\n`);
  if (flags.json) for (const warning of summary.warnings) note(`Warning: ${warning}`);
  const shortfalls = flags.failUnder === undefined ? [] : shortfallsOf(summary, flags.failUnder);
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

function shortfallsOf({ models }: Summary, threshold: number): string[] {
  const bar = `--fail-under ${Number((threshold * 100).toFixed(6))}%`;
  return models.flatMap(({ model, all: { within_attempts: rate, scored } }) => {
    if (!rate) return [`${model} has no scored evaluation, so it does not meet ${bar}.`];
    if (rate.value >= threshold - ROUNDING) return [];
    return [
      `${model} passed ${rate.passed} of ${scored} within the attempts (${formatPercent(rate.value)}), which is under ${bar}.`,
    ];
  });
}

/** Writes the report of project runs, prints its summary and its path, and returns the exit status. */
export async function publishProjectReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags & { keepProjects?: boolean },
): Promise<number> {
  const out = flags.out ?? defaultOutFolder(ids);
  const keepsProjects = flags.keepProjects || flags.out !== undefined;
  const { PROJECTS_FOLDER } = await import('../report/project/project-keeper.js');
  const { writeProjectReport } = await import('../report/project/write-project-report.js');
  const { listProjectFiles } = await import('../activities/project/workspace/list-project-files.js');
  const { summary, kept } = await writeProjectReport(
    client,
    ids,
    out,
    keepsProjects ? listProjectFiles : undefined,
  );
  if (flags.json) printJson(summary);
  else print(`${formatProjectSummary(summary)}\n`);
  const shortfalls = flags.failUnder === undefined ? [] : projectShortfallsOf(summary, flags.failUnder);
  for (const line of [...(kept?.warnings ?? []), ...shortfalls]) note(line);
  if (kept?.count) (flags.json ? note : print)(`Projects: ${plain(resolve(out, PROJECTS_FOLDER))}`);
  printReportPath(resolve(join(out, REPORT_FILES.page)), flags);
  return shortfalls.length > 0 ? EXIT.underThreshold : EXIT.ran;
}

function projectShortfallsOf({ runs }: ProjectSummary, share: number): string[] {
  const threshold = Number((share * 100).toFixed(6));
  const bar = `--fail-under ${threshold}%`;
  return runs.flatMap(({ id, mean_score }) => {
    if (mean_score === null) return [`${id} has no scored step, so it does not meet ${bar}.`];
    return mean_score < threshold ? [`${id} has a mean score of ${mean_score}, which is under ${bar}.`] : [];
  });
}
