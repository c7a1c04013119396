import { join, resolve } from 'node:path';
import type { PrismflowClient } from '../../client/prismflow-client';
import { defaultOutFolder, REPORT_FILES } from '../../report/files/out-folder';
import { PROJECTS_FOLDER } from '../../report/project/project-keeper';
import type { ProjectSummary } from '../../report/project/project-summary';
import { writeProjectReport } from '../../report/project/write-project-report';
import { EXIT } from '../exit-status';
import { formatProjectSummary } from '../format-project-summary';
import { listOwnFiles } from '../local/list-own-files';
import { note, plain, print, printJson } from '../terminal';
import { printReportPath, type ReportFlags } from './report-command';

/** Writes the report of project runs, prints its summary and its path, and returns the exit status. */
export async function publishProjectReport(
  client: PrismflowClient,
  ids: string[],
  flags: ReportFlags & { keepProjects?: boolean },
): Promise<number> {
  const out = flags.out ?? defaultOutFolder(ids);
  const keepsProjects = flags.keepProjects || flags.out !== undefined;
  const { summary, kept } = await writeProjectReport(
    client,
    ids,
    out,
    keepsProjects ? listOwnFiles : undefined,
  );
  if (flags.json) printJson(summary);
  else print(`${formatProjectSummary(summary)}\n`);
  const shortfalls = flags.failUnder === undefined ? [] : shortfallsOf(summary, flags.failUnder);
  for (const line of [...(kept?.warnings ?? []), ...shortfalls]) note(line);
  if (kept?.count) (flags.json ? note : print)(`Projects: ${plain(resolve(out, PROJECTS_FOLDER))}`);
  printReportPath(resolve(join(out, REPORT_FILES.page)), flags);
  return shortfalls.length > 0 ? EXIT.underThreshold : EXIT.ran;
}

function shortfallsOf({ runs }: ProjectSummary, share: number): string[] {
  const threshold = Number((share * 100).toFixed(6));
  const bar = `--fail-under ${threshold}%`;
  return runs.flatMap(({ id, mean_score }) => {
    if (mean_score === null) return [`${id} has no scored step, so it does not meet ${bar}.`];
    return mean_score < threshold ? [`${id} has a mean score of ${mean_score}, which is under ${bar}.`] : [];
  });
}
