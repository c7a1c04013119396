import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Sandbox } from '../../../activities/sandbox/sandbox';
import { DEFAULT_SANDBOX_LIMITS } from '../../../contracts/verdict';
import { findProgram } from '../../../workers/programs/find-program';

export const findBwrap = () => findProgram('bwrap');
/** scripts/test-sandbox.js runs these tests again under each confinement. */
export const confinement = process.env.EXPECTED_CONFINEMENT ?? 'bubblewrap';
export const isLandlock = confinement === 'landlock';
export const limits = (changes = {}) => ({ ...DEFAULT_SANDBOX_LIMITS, ...changes });

export function sharedSandbox(options = {}) {
  const sandbox = new Sandbox({ findBwrap, ...options });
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
