// Times a warm attempt with 20 cases in each language, beside the same build and runs with no sandbox.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startGrading } from '../activities/grading/grading';
import { runProgram } from '../activities/grading/programs/judge-program';
import { findToolchain, missingPrograms, withSizes } from '../activities/toolchain';
import { Sandbox } from '../activities/sandbox/sandbox';
import { findLanguage } from '../formats/read-languages';
import { SUM_PROGRAMS } from '../test/support/sum-programs';
import { findProgram } from '../workers/programs/find-program';

const ROUNDS = 7;
const cases = Array.from({ length: 20 }, (_, n) => ({ input: `${n} 1\n`, output: `${n + 1}\n` }));

async function seconds(work: () => unknown) {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}
const median = (values: number[]) => values.sort((a, b) => a - b)[values.length >> 1];

async function main() {
  const sandbox = new Sandbox({ findBwrap: () => findProgram('bwrap') });
  const grading = await startGrading(sandbox);
  const python = grading.backend.python.executable;
  console.log(grading.backend.description);
  for (const [name, { around, right }] of Object.entries(SUM_PROGRAMS)) {
    const language = await findLanguage(name);
    if (missingPrograms(language).length > 0) continue;
    const toolchain = await findToolchain(language, python);
    // The shell adds no time of Node's to each run.
    const words = (command: string[]) =>
      command
        .map(
          (word) =>
            `'${withSizes(word, 1024)
              .replace(/^python3$/, python)
              .replaceAll("'", `'\\''`)}'`,
        )
        .join(' ');
    const run = words(
      name === 'python'
        ? ['python3', '-S', '-c', 'import site; site.setquit(); exec(open("main.py").read())']
        : toolchain.run,
    );
    const script = [words(toolchain.build), ...cases.map((_, n) => `${run} < ${n}.in`)].join(' && ');
    const folder = mkdtempSync(join(tmpdir(), 'bench-'));
    const solution = around(right);
    writeFileSync(join(folder, language.file), solution);
    cases.forEach(({ input }, n) => writeFileSync(join(folder, `${n}.in`), input));
    const attempt = async () => {
      const { verdict } = await runProgram(grading, { language: name, solution, cases });
      assert.equal(verdict.status, 'passed');
    };
    await attempt();
    const [bare, confined] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      bare.push(
        await seconds(() =>
          execFileSync('/bin/sh', ['-c', script], { cwd: folder, env: { PATH: '/usr/bin:/bin' } }),
        ),
      );
      confined.push(await seconds(attempt));
    }
    rmSync(folder, { recursive: true });
    const [before, after] = [median(bare), median(confined)];
    console.log(
      `${name.padEnd(11)} bare ${before.toFixed(2)} s, sandbox ${after.toFixed(2)} s, allowed ${(1.5 * before + 0.2).toFixed(2)} s`,
    );
  }
  await sandbox.close();
}

void main();
