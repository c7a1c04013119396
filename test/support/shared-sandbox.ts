import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { judgeGenerated } from '../../activities/grading/generated/judge-generated';
import { makeCases } from '../../activities/grading/generated/make-cases';
import { startGrading } from '../../activities/grading/grading';
import { healthOf } from '../../activities/grading/health';
import { checkProgram, runProgram } from '../../activities/grading/programs/judge-program';
import { editSuite } from '../../activities/grading/references/edit-suite';
import { tryReference } from '../../activities/grading/references/try-reference';
import { runCommand } from '../../activities/grading/run-command';
import { checkSuite, runTests } from '../../activities/grading/suites/run-suite';
import { Sandbox } from '../../activities/sandbox/sandbox';
import { DEFAULT_SANDBOX_LIMITS } from '../../contracts/verdict';
import { findProgram } from '../../workers/programs/find-program';

export const findBwrap = () => findProgram('bwrap');
/** scripts/test-sandbox.js runs these tests again under each confinement. */
export const confinement = process.env.EXPECTED_CONFINEMENT ?? 'bubblewrap';
export const isLandlock = confinement === 'landlock';
export const limits = (changes = {}) => ({ ...DEFAULT_SANDBOX_LIMITS, ...changes });

/** A sandbox with the grading operations as methods, each of which takes its input, limits and a signal. */
export function gradingSandbox(options = {}) {
  const sandbox = new Sandbox({ findBwrap, ...options });
  const method = (operation, field?) => async (input, limits?, signal?) => {
    const output = await operation(await startGrading(sandbox, { limits, signal }), input);
    return field ? output[field] : output;
  };
  return Object.assign(sandbox, {
    health: () => healthOf(sandbox),
    runTests: method(runTests, 'verdict'),
    timeTests: method(runTests),
    timeProgram: method(runProgram),
    checkProgram: method(checkProgram),
    checkSuite: method((grading, tests) => checkSuite(grading, tests?.tests ? tests : { tests }), 'check'),
    tryReference: method(tryReference, 'run'),
    editSuite: method(editSuite, 'edited'),
    makeCases: method(makeCases),
    judgeGenerated: method(judgeGenerated, 'failure'),
    runCommand: method(runCommand, 'result'),
  });
}

export function sharedSandbox(options = {}) {
  const sandbox = gradingSandbox(options);
  afterAll(() => sandbox.close());
  return sandbox;
}

/** A unittest suite with one test for each body. */
export function suiteOf(...bodies) {
  const tests = bodies.map((body, i) => `    def test_${i}(self):\n${body.replace(/^/gm, '        ')}\n`);
  return `import unittest\nclass Suite(unittest.TestCase):\n${tests.join('')}`;
}

/** The host's processes that have `marker` in their command line or working folder. */
export function processesWith(marker) {
  const has = (read, path) => {
    try {
      return read(path, 'utf8').includes(marker);
    } catch {
      return false;
    }
  };
  return readdirSync('/proc').filter(
    (pid) =>
      has(readFileSync, `/proc/${Number(pid)}/cmdline`) || has(readlinkSync, `/proc/${Number(pid)}/cwd`),
  );
}

export async function until(condition) {
  while (!condition()) await sleep(20);
}
