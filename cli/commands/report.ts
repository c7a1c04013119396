import type { Command } from 'commander';
import { areProjectRuns } from '../../report/project/are-project-runs';
import { exitsWith } from '../exit';
import { publishProjectReport, publishReport, withReportFlags, type ReportFlags } from '../publish-report';
import { withClient } from '../servers/with-client';

export function defineReport(program: Command): void {
  withReportFlags(program.command('report <ids...>'))
    .description('write the report of studies or runs, from the store')
    .action(exitsWith(report));
}

function report(ids: string[], flags: ReportFlags): Promise<number> {
  return withClient(async (client) => {
    const publish = (await areProjectRuns(client, ids)) ? publishProjectReport : publishReport;
    return publish(client, ids, flags);
  });
}
