import { join, resolve } from 'node:path';
import type { PrismflowClient } from '../../client/prismflow-client';
import { defaultOutFolder, REPORT_FILES } from '../../report/files/out-folder';
import { areProjectRuns } from '../../report/project/are-project-runs';
import type { Summary } from '../../report/summary';
import { EXIT } from '../exit-status';
import { formatPercent, formatSummary } from '../format-summary';
import { withClient } from '../local/with-client';
import { note, plain, print, printJson } from '../terminal';

export interface ReportFlags {
  out?: string;
  json?: boolean;
  /** A share from 0 to 1. */
  failUnder?: number;
}

/** So that a rate which equals the threshold is not put under it by binary fractions. */
const ROUNDING = 1e-12;

export function reportCommand(ids: string[], flags: ReportFlags): Promise<number> {
  return withClient(async (client) => {
    if (!(await areProjectRuns(client, ids))) return publishReport(client, ids, flags);
    const { publishProjectReport } = await import('./project-report.js');
    return publishProjectReport(client, ids, flags);
  });
}

/** Writes the report, prints its summary and its path, and returns the exit status. */
export async function publishReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags,
): Promise<number> {
  const { summary, page } = await saveReport(client, ids, flags);
  if (flags.json) printJson(summary);
  else print(`${formatSummary(summary)}\n`);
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
  const { writeReport } = await import('../../report/write-report.js');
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
