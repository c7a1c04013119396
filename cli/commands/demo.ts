import { join } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_MODEL } from '../../contracts/model';
import { STANDARD_ENVIRONMENT } from '../../contracts/request';
import { PACKAGE_ROOT } from '../../formats/folders';
import { exitsWith } from '../exit';
import { JSON_FLAG } from '../flags';
import { note } from '../output/terminal';
import { printReportPath, saveReport } from '../publish-report';
import { sandboxHealth } from '../servers/open-sandbox';
import { runEvaluation } from './run';

const RECORDING = join(PACKAGE_ROOT, 'examples', 'demo.recording.json');

interface DemoFlags {
  replay?: boolean;
  json?: boolean;
}

export function defineDemo(program: Command): void {
  program
    .command('demo')
    .description('run one challenge; with no API key, from a recording')
    .option('--replay', 'use the recording even if there is a key')
    .option(...JSON_FLAG)
    .action(exitsWith(demo));
}

/** What `npm start` runs: one real challenge if there is a model to call, else the shipped replay. */
async function demo({ replay, json }: DemoFlags): Promise<number> {
  let page: string | undefined;
  const status = await runDemo(
    { replay, json },
    async (client, id) => void ({ page } = await saveReport(client, [id])),
  );
  if (page) printReportPath(page, { json });
  return status;
}

async function runDemo(
  { replay, json }: DemoFlags,
  afterwards: Parameters<typeof runEvaluation>[1],
): Promise<number> {
  const { canCall, intentOfRun } = await import('../servers/own-settings.js');
  if (!replay && canCall(await intentOfRun(STANDARD_ENVIRONMENT, {}))) {
    note('A model is set up, so this runs one real challenge: three to a dozen calls.\n');
    return runEvaluation({ concept: ['recursion'], difficulty: 'easy', sandbox: true, json }, afterwards);
  }

  note(
    `This is a REPLAY${replay ? '' : ', as no API key is set'}: the replies come from a model-written recording.\n` +
      'No model is called. Temporal, Redis and the test runs are real.\n',
  );
  const health = await sandboxHealth();
  if (!health.ok) {
    note(
      `${health.detail}\nThe recording's code ships with prismflow, so this replay runs WITHOUT a sandbox.\n`,
    );
  }
  const status = await runEvaluation({ replay: RECORDING, sandbox: health.ok, json }, afterwards);
  note(
    '\nTo test a real model:\n' +
      '  export OPENAI_API_KEY=...    # docs/providers.md has other providers, and local servers\n' +
      `  npx prismflow run --concept recursion --difficulty easy --model ${DEFAULT_MODEL}\n` +
      "To see this run in Temporal's Web UI:\n" +
      '  npx prismflow up\n',
  );
  return status;
}
