import type { Command } from 'commander';
import { JSON_FLAG } from '../flags';
import { printJson } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function defineExport(program: Command): void {
  program
    .command('export <id>')
    .description("print a run's replies as a recording for `run --replay`")
    .option(...JSON_FLAG)
    .action(async (id: string) => printJson(await withClient((client) => client.exportRecording(id))));
}
