import { join } from 'node:path';
import type { Command } from 'commander';
import { CODING_CHALLENGE } from '../../contracts/environments/coding-challenge';
import { DEFAULT_MODEL } from '../../contracts/model';
import { PACKAGE_ROOT } from '../../formats/folders';
import { exitsWith } from '../exit';
import { JSON_FLAG, type JsonFlag } from '../flags';
import { note } from '../output/terminal';
import { printPath } from '../publish-report';
import { sandboxHealth } from '../servers/open-sandbox';
import { runEvaluation } from './run';

const RECORDING = join(PACKAGE_ROOT, 'examples', 'demo.recording.json');
const CHALLENGE = { concept: ['recursion'], difficulty: 'easy', sandbox: true };
const NEXT_STEPS = `
To test a real model:
  export OPENAI_API_KEY=...    # docs/providers.md has other providers, and local servers
  npx prismflow run --concept recursion --difficulty easy --model ${DEFAULT_MODEL}
To see this run in Temporal's Web UI:
  npx prismflow up
`;

export function defineDemo(program: Command): void {
  program
    .command('demo')
    .description('run one challenge; with no API key, from a recording')
    .option('--replay', 'use the recording even if there is a key')
    .option(...JSON_FLAG)
    .action(exitsWith(demo));
}

/** What `npm start` runs: one real challenge if there is a model to call, else the shipped replay. */
async function demo({ replay, json }: JsonFlag & { replay?: boolean }): Promise<number> {
  const { writeReport } = await import('../../report/write-report.js');
  const { canCall, intentOfRun } = await import('../servers/own-settings.js');
  const isReal = !replay && canCall(await intentOfRun(CODING_CHALLENGE.name, {}));
  if (isReal) note('A model is set up, so this runs one real challenge: three to a dozen calls.\n');
  const flags = isReal ? CHALLENGE : await prepareReplay(replay);
  let page: string | undefined;
  const status = await runEvaluation({ ...flags, json }, async (client, id) => {
    ({ page } = await writeReport(client, [id]));
  });
  if (!isReal) note(NEXT_STEPS);
  if (page) printPath('Report', page, { json });
  return status;
}

/** Says what the replay will do, and gives the flags of its run. */
async function prepareReplay(wasAskedFor?: boolean): Promise<{ replay: string; sandbox: boolean }> {
  note(
    `This is a REPLAY${wasAskedFor ? '' : ', as no API key is set'}: the replies come from a model-written recording.\n` +
      'No model is called. Temporal, Redis and the test runs are real.\n',
  );
  const { ok, detail } = await sandboxHealth();
  if (!ok)
    note(`${detail}\nThe recording's code ships with prismflow, so this replay runs WITHOUT a sandbox.\n`);
  return { replay: RECORDING, sandbox: ok };
}
