import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, CommanderError } from 'commander';
import { messageOf } from '../contracts/errors';
import { PACKAGE_ROOT } from '../formats/package-root';
import { describeOutage } from '../store/describe-outage';
import { isStoreOutage } from '../store/is-store-outage';
import { defineRunCommands } from './definitions/define-run-commands';
import { defineServerCommands } from './definitions/define-server-commands';
import { defineStudyCommands } from './definitions/define-study-commands';
import { defineToolCommands } from './definitions/define-tool-commands';
import { EXIT } from './exit-status';
import { note } from './terminal';

export async function main(argv: string[]): Promise<void> {
  // `prismflow list | head` closes the pipe early, which is no failure.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as {
    version: string;
  };
  const program = new Command('prismflow')
    .description('Measures how well language models write code.')
    .version(version)
    .exitOverride()
    .hook('preAction', async (_, command) =>
      (await import('./local/load-settings.js')).loadSettings(command),
    );
  let status: number = EXIT.ran;
  for (const define of [defineRunCommands, defineStudyCommands, defineServerCommands, defineToolCommands]) {
    define(program, (code) => (status = code));
  }
  try {
    await program.parseAsync(argv);
  } catch (error) {
    status = report(error);
  }

  // Exits outright, since a worker that is still waiting on a hung call would keep the process alive.
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))),
  );
  process.exit(status);
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ran : EXIT.badUsage;
  const { name, stack } = error as Error;
  const cause = isStoreOutage(error) ? describeOutage(error) : messageOf(error);
  note(`prismflow: ${process.env.PRISMFLOW_DEBUG ? stack : cause}`);
  return /^(Configuration|UnknownRole|UnknownRun)Error$/.test(name) ? EXIT.badUsage : EXIT.couldNotFinish;
}
