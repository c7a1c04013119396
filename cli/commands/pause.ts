import type { Command } from 'commander';
import type { StudySignal } from '../../client/study-client';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { plain, show } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function definePauseAndResume(program: Command): void {
  program
    .command('pause <id>')
    .description('start no new evaluation in a study')
    .option(...JSON_FLAG)
    .action((id, flags) =>
      signal('pause', id, flags, `Paused ${id}. The evaluations in flight will finish.`),
    );
  program
    .command('resume <id>')
    .description('let a paused study go on')
    .option(...JSON_FLAG)
    .action((id, flags) => signal('resume', id, flags, `Resumed ${id}.`));
}

async function signal(name: StudySignal, id: string, flags: JsonFlag, done: string): Promise<void> {
  const delivered = await withClient((client) => client.studies.signal(id, name));
  show({ id, delivered }, flags, () =>
    plain(delivered ? done : `${id} has ended. Its own command carries it on.`),
  );
}
