import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Sandbox } from '../../../activities/sandbox/sandbox';
import { DEFAULT_SANDBOX_LIMITS } from '../../../contracts/verdict';
import { findProgram } from '../../../workers/programs/find-program';

export const findBwrap = () => findProgram('bwrap');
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

/** The host's processes that have `marker` in their command line or name. */
export function processesWith(marker) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return ['cmdline', 'comm'].some((file) =>
        readFileSync(`/proc/${Number(pid)}/${file}`, 'utf8').includes(marker),
      );
    } catch {
      return false;
    }
  });
}

export async function until(condition) {
  while (!condition()) await sleep(20);
}
