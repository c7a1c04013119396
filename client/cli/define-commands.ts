import { Option, type Command } from 'commander';
import { DIFFICULTY_LEVELS } from '../../contracts/request';
import { TASK_QUEUES } from '../../contracts/task-queues';
import { DEFAULT_SANDBOX_LIMITS } from '../../contracts/verdict';
import { count, port } from './flag-parsers';

const JSON_FLAG = ['--json', 'print JSON'] as const;
const NO_SANDBOX_FLAG = ['--no-sandbox', 'run generated code directly on this machine (unsafe)'] as const;

/** Declares the commands. Each loads its code only when it runs, and hands its exit status to `exit`. */
export function defineCommands(program: Command, exit: (status: number) => void): void {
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
    .action(async (flags) => exit(await (await import('./commands/run-command.js')).runCommand(flags)));

  const inspect = (): Promise<typeof import('./commands/inspect-commands.js')> =>
    import('./commands/inspect-commands.js');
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

  withWorkerFlags(program.command('up'))
    .description('run the whole local stack in the foreground')
    .option('--port <port>', "the HTTP API's port (default: 8000)", port)
    .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
    .option('--ui-port <port>', "the Web UI's port (default: 8233)", port)
    .option('--redis-port <port>', "Redis's port (default: any free one)", port)
    .action(async (flags) => exit(await (await import('./local/up-command.js')).upCommand(flags)));

  withWorkerFlags(program.command('worker'))
    .description('run a worker')
    .addOption(new Option('--only <kinds...>', 'take only this work').choices(Object.keys(TASK_QUEUES)))
    .action(async (flags) => exit(await (await import('./local/worker-command.js')).workerCommand(flags)));

  const grade = program
    .command('grade <file>')
    .description('grade JSON lines of {id, solution_code, test_cases}; - reads standard input')
    .option(...NO_SANDBOX_FLAG);
  const limitFlags = Object.entries(DEFAULT_SANDBOX_LIMITS).map(([name, value]) => {
    const flag = new Option(`--${name.replace('_', '-')} <n>`, `sandbox limit (default: ${value})`);
    grade.addOption(flag.argParser(count));
    return [name, flag.attributeName()] as const;
  });
  grade.action(async (file, flags) => {
    const given = limitFlags.filter(([, attribute]) => flags[attribute] !== undefined);
    const limits = Object.fromEntries(given.map(([name, attribute]) => [name, flags[attribute]]));
    exit(
      await (await import('./local/grade-command.js')).gradeCommand(file, { sandbox: flags.sandbox, limits }),
    );
  });

  program
    .command('doctor')
    .description('check the set-up, without a paid call')
    .option(...JSON_FLAG)
    .action(async (flags) => exit(await (await import('./local/doctor-command.js')).doctorCommand(flags)));

  program
    .command('demo')
    .description('run one challenge; with no API key, from a recording')
    .option('--replay', 'use the recording even if there is a key')
    .option(...JSON_FLAG)
    .action(async (flags) => exit(await (await import('./local/demo-command.js')).demoCommand(flags)));
}

function withWorkerFlags(command: Command): Command {
  return command
    .option('--model-slots <n>', 'model calls at once (default: 1000)', count)
    .option('--sandbox-slots <n>', 'sandbox runs at once (default: twice the cores)', count)
    .option(...NO_SANDBOX_FLAG);
}
