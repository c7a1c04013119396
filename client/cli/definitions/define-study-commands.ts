import type { Command } from 'commander';
import { JSON_FLAG, NO_SANDBOX_FLAG, percentage, type Exit } from './flags';

/** Commands for many evaluations, and their report. */
export function defineStudyCommands(program: Command, exit: Exit): void {
  withReportFlags(program.command('study <plan>'))
    .description("run a plan's evaluations, or carry them on, and write the report")
    .option('--id <id>', 'name the study (default: derived from the plan)')
    .option('--dry-run', 'count the evaluations and calls, and start nothing')
    .option('--retry-errors', 'redo the evaluations that ended in error, reusing their answered calls')
    .option('--detach', 'print the id and do not wait')
    .option(...NO_SANDBOX_FLAG)
    .action(async (plan, flags) =>
      exit(await (await import('../commands/study-command.js')).studyCommand(plan, flags)),
    );

  withReportFlags(program.command('report <ids...>'))
    .description('write the report of studies or runs, from the store')
    .action(async (ids, flags) =>
      exit(await (await import('../commands/report-command.js')).reportCommand(ids, flags)),
    );

  for (const [name, description] of [
    ['pause', 'start no new evaluation in a study'],
    ['resume', 'let a paused study go on'],
  ] as const) {
    program
      .command(`${name} <id>`)
      .description(description)
      .option(...JSON_FLAG)
      .action(async (id, flags) =>
        exit(await (await import('../commands/control-study.js')).signalCommand(name, id, flags)),
      );
  }
}

function withReportFlags(command: Command): Command {
  return command
    .option('--out <dir>', 'where the report goes (default: reports/ID)')
    .option('--fail-under <rate>', 'exit with 3 if a model scores under this: 0.8, 80 or 80%', percentage)
    .option(...JSON_FLAG);
}
