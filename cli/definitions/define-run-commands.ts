import type { Command } from 'commander';
import { DIFFICULTY_LEVELS } from '../../contracts/request';
import { count, JSON_FLAG, NO_SANDBOX_FLAG, type Exit } from './flags';

/** Commands that start runs and look at them. */
export function defineRunCommands(program: Command, exit: Exit): void {
  program
    .command('run')
    .description('run one evaluation')
    .option('--concept <concepts...>', 'what the problem should exercise')
    .option('--difficulty <level>', DIFFICULTY_LEVELS.join(', '))
    .option('--env <name>', 'the environment (default: environment_coding_challenge)')
    .option('--model <provider/name>', "replace the solver's and fixer's model")
    .option('--max-attempts <n>', "the solver's tries", count)
    .option('--num-problems <n>', 'problems, in an environment that runs several', count)
    .option('--problem <file>', 'use this problem statement')
    .option('--tests <file>', 'use this suite')
    .option('--input <json>', 'further fields of the request')
    .option('--replay <file>', 'take the replies from a recording made by `export`')
    .option('--id <id>', 'name the run; the same id again attaches to it')
    .option('--retry', 'if that run ended in error, carry it on, reusing its answered calls')
    .option('--detach', 'print the id and do not wait')
    .option(...JSON_FLAG)
    .option(...NO_SANDBOX_FLAG)
    .action(async (flags) => exit(await (await import('../commands/run-command.js')).runCommand(flags)));

  const inspect = (): Promise<typeof import('../commands/inspect-commands.js')> =>
    import('../commands/inspect-commands.js');
  program
    .command('list')
    .description('list runs, newest first')
    .option('--limit <n>', 'how many', count, 20)
    .option(...JSON_FLAG)
    .action(async (flags) => exit(await (await inspect()).listCommand(flags)));
  for (const [name, description] of [
    ['status', "show a run's current step and attempts"],
    ['result', "show a run's result"],
    ['history', 'show what each role was asked, and its replies'],
    ['cancel', 'stop a run; its attempts so far are kept'],
    ['export', "print a run's replies as a recording for `run --replay`"],
  ] as const) {
    program
      .command(`${name} <id>`)
      .description(description)
      .option(...JSON_FLAG)
      .action(async (id, flags) => exit(await (await inspect())[`${name}Command`](id, flags)));
  }
}
