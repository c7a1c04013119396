import { join } from 'node:path';
import { Sandbox } from '../../../activities/sandbox/sandbox';
import { PACKAGE_ROOT } from '../../../contracts/files/package-root';
import { STANDARD_ENVIRONMENT } from '../../../contracts/request';
import { findProgram } from '../../../workers/programs/find-program';
import { runCommand } from '../commands/run-command';
import { note } from '../terminal';
import { canCallModels } from './can-call-models';

const RECORDING = join(PACKAGE_ROOT, 'examples', 'demo.recording.json');

/** What `npm start` runs: one real challenge if there is a model to call, else the shipped replay. */
export async function demoCommand({ replay, json }: { replay?: boolean; json?: boolean }): Promise<number> {
  if (!replay && (await canCallModels(STANDARD_ENVIRONMENT, {}))) {
    note('A model is set up, so this runs one real challenge: three to a dozen calls.\n');
    return runCommand({ concept: ['recursion'], difficulty: 'easy', sandbox: true, json });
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
  const status = await runCommand({ replay: RECORDING, sandbox: health.ok, json });
  note(
    '\nTo test a real model:\n' +
      '  export OPENAI_API_KEY=...    # or OPENAI_BASE_URL=http://localhost:8080/v1 for a local server\n' +
      '  npx prismflow run --concept recursion --difficulty easy --model openai/gpt-4o-mini\n' +
      "To see this run in Temporal's Web UI:\n" +
      '  npx prismflow up',
  );
  return status;
}
