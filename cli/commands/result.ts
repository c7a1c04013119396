import type { Command } from 'commander';
import { EXIT, exitsWith } from '../exit';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { formatResult } from '../output/format-result';
import { formatStudy } from '../output/study-progress';
import { note, show } from '../output/terminal';
import { withClient } from '../servers/with-client';

export function defineResult(program: Command): void {
  program
    .command('result <id>')
    .description("show a run's result")
    .option(...JSON_FLAG)
    .action(exitsWith(result));
}

async function result(id: string, flags: JsonFlag): Promise<number> {
  const { study, run } = await withClient(async (client) =>
    (await client.studies.has(id))
      ? { study: await client.studies.status(id) }
      : { run: await client.result(id) },
  );
  if (study) show(study, flags, formatStudy);
  else if (run) show(run, flags, formatResult);
  else note(`Run "${id}" has not finished. \`prismflow status\` shows where it is.`);
  return (study ?? run) ? EXIT.ran : EXIT.couldNotFinish;
}
