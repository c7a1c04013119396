import type { Command } from 'commander';
import { LIMITS } from '../../contracts/limits';
import { count, JSON_FLAG, NO_SANDBOX_FLAG, percentage, wholeNumber, type Exit } from './flags';

/** Commands for many evaluations, and their report. */
export function defineStudyCommands(program: Command, exit: Exit): void {
  withStudyFlags(program.command('study <plan>'))
    .description("run a plan's evaluations, or carry them on, and write the report")
    .option('--dry-run', 'count the evaluations and calls, and start nothing')
    .action(async (plan, flags) =>
      exit(await (await import('../commands/study-command.js')).studyCommand(plan, flags)),
    );

  withStudyFlags(program.command('project'))
    .description("generate, build and rate web projects from an environment's config.js")
    .requiredOption('--env <config>', "the environment's config.js")
    .option('--model <provider/name>', 'the model under test (default: openai/gpt-4o-mini)')
    .option('--rating-model <provider/name>', 'the model that rates (default: the same)')
    .option('--api-base <url>', "the model's server, if it is not the provider's own")
    .option('--model-params <json>', 'such as {"temperature": 0}')
    .option('--limit <n>', 'run only the first prompts', count)
    .option('--prompt-filter <text>', 'run only the prompts whose name holds this')
    .option('--max-build-repairs <n>', 'repairs of a failed build', wholeNumber(0, LIMITS.maxAttempts), 1)
    .option('--max-test-repairs <n>', 'repairs of failed tests', wholeNumber(0, LIMITS.maxAttempts), 0)
    .option('--concurrency <n>', 'prompts at once', wholeNumber(1, LIMITS.studyConcurrency), 8)
    .option('--replay <file>', 'take the replies from a recording made by `export`')
    .action(async (flags) => exit(await (await import('../local/project-command.js')).projectCommand(flags)));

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

function withStudyFlags(command: Command): Command {
  return withReportFlags(command)
    .option('--id <id>', 'its name (default: derived from what it measures, so the same command carries on)')
    .option('--retry-errors', 'redo what ended in error, reusing its answered calls')
    .option('--detach', 'print the id and do not wait')
    .option(...NO_SANDBOX_FLAG);
}

function withReportFlags(command: Command): Command {
  return command
    .option('--out <dir>', 'where the report goes (default: reports/ID)')
    .option('--fail-under <rate>', 'exit with 3 if a model scores under this: 0.8, 80 or 80%', percentage)
    .option(...JSON_FLAG);
}
