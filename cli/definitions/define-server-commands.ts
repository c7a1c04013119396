import { Option, type Command } from 'commander';
import { TASK_QUEUES } from '../../contracts/task-queues';
import { count, NO_SANDBOX_FLAG, port, wholeNumber, type Exit } from './flags';

/** Commands that keep running. */
export function defineServerCommands(program: Command, exit: Exit): void {
  withWorkerFlags(withApiFlags(program.command('up')))
    .description('run the whole local stack in the foreground')
    .option('--temporal-port <port>', "Temporal's port (default: 7233)", port)
    .option('--ui-port <port>', "the Web UI's port (default: 8233)", port)
    .option('--redis-port <port>', "Redis's port (default: any free one)", port)
    .action(async (flags) => exit(await (await import('../local/up-command.js')).upCommand(flags)));

  withApiFlags(program.command('serve'))
    .description('run the HTTP API')
    .action(async (flags) => exit(await (await import('../local/serve-command.js')).serveCommand(flags)));

  withWorkerFlags(program.command('worker'))
    .description('run a worker')
    .addOption(new Option('--only <kinds...>', 'take only this work').choices(Object.keys(TASK_QUEUES)))
    .action(async (flags) => exit(await (await import('../local/worker-command.js')).workerCommand(flags)));
}

function withApiFlags(command: Command): Command {
  return command
    .option('--port <port>', "the HTTP API's port, or 0 for any (default: 8000)", wholeNumber(0, 65_535))
    .option(
      '--host <address>',
      'where the API listens; beyond loopback it needs PRISMFLOW_API_TOKEN (default: 127.0.0.1)',
    )
    .option('--cors-origin <origins...>', 'web pages that may call the API (default: none)');
}

function withWorkerFlags(command: Command): Command {
  return command
    .option('--model-slots <n>', 'model calls at once (default: 1000)', count)
    .option('--sandbox-slots <n>', 'sandbox runs at once (default: twice the cores)', count)
    .option('--metrics-port <port>', 'serve Prometheus metrics at /metrics', port)
    .option('--metrics-host <address>', 'where to serve them (default: 127.0.0.1)')
    .option(...NO_SANDBOX_FLAG);
}
