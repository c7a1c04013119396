import { Option, type Command } from 'commander';
import { TASK_QUEUES } from '../../../contracts/task-queues';
import { count, NO_SANDBOX_FLAG, port, type Exit } from './flags';

/** Commands that keep running. */
export function defineServerCommands(program: Command, exit: Exit): void {
  withWorkerFlags(program.command('up'))
    .description('run the whole local stack in the foreground')
    .option('--port <port>', "the HTTP API's port (default: 8000)", port)
    .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
    .option('--ui-port <port>', "the Web UI's port (default: 8233)", port)
    .option('--redis-port <port>', "Redis's port (default: any free one)", port)
    .action(async (flags) => exit(await (await import('../local/up-command.js')).upCommand(flags)));

  withWorkerFlags(program.command('worker'))
    .description('run a worker')
    .addOption(new Option('--only <kinds...>', 'take only this work').choices(Object.keys(TASK_QUEUES)))
    .action(async (flags) => exit(await (await import('../local/worker-command.js')).workerCommand(flags)));
}

function withWorkerFlags(command: Command): Command {
  return command
    .option('--model-slots <n>', 'model calls at once (default: 1000)', count)
    .option('--sandbox-slots <n>', 'sandbox runs at once (default: twice the cores)', count)
    .option(...NO_SANDBOX_FLAG);
}
