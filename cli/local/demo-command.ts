import { join } from 'node:path';
import { Sandbox } from '../../activities/sandbox/sandbox';
import { STANDARD_ENVIRONMENT } from '../../contracts/request';
import { PACKAGE_ROOT } from '../../formats/package-root';
import { findProgram } from '../../workers/programs/find-program';
import { printReportPath, saveReport } from '../commands/report-command';
import { runCommand } from '../commands/run-command';
import { note } from '../terminal';
import { canCallModels } from './can-call-models';

const RECORDING = join(PACKAGE_ROOT, 'examples', 'demo.recording.json');

interface DemoFlags {
  replay?: boolean;
  json?: boolean;
}

/** What `npm start` runs: one real challenge if there is a model to call, else the shipped replay. */
export async function demoCommand({ replay, json }: DemoFlags): Promise<number> {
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
  afterwards: Parameters<typeof runCommand>[1],
): Promise<number> {
  if (!replay && (await canCallModels(STANDARD_ENVIRONMENT, {}))) {
    note('A model is set up, so this runs one real challenge: three to a dozen calls.\n');
    return runCommand({ concept: ['recursion'], difficulty: 'easy', sandbox: true, json }, afterwards);
  }

  note(
    `This is a REPLAY${replay ? '' : ', as no API key is set'}: the replies come from a model-written recording.\n` +
      'No model is called. Temporal, Redis and the test runs are real.\n',
  );
  const sandbox = new Sandbox({ findBwrap: () => findProgram('bwrap', note) });
  const health = await sandbox.health();
  await sandbox.close();
  if (!health.ok) {
    note(
      `${health.detail}\nThe recording's code ships with prismflow, so this replay runs WITHOUT a sandbox.\n`,
    );
  }
  const status = await runCommand({ replay: RECORDING, sandbox: health.ok, json }, afterwards);
  note(
    '\nTo test a real model:\n' +
      '  export OPENAI_API_KEY=...    # or OPENAI_BASE_URL=http://localhost:8080/v1 for a local server\n' +
      '  npx prismflow run --concept recursion --difficulty easy --model openai/gpt-4o-mini\n' +
      "To see this run in Temporal's Web UI:\n" +
      '  npx prismflow up\n',
  );
  return status;
}
