// The CPU time that generated inputs add to a problem: making its cases, and judging one right attempt on them. It is
// counted over the worker and all its sandboxes, beside what the generator and solutions take in a plain Python.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { SIZES } from '../activities/grading/generated/choose-inputs';
import { judgeGenerated } from '../activities/grading/generated/judge-generated';
import { makeCases } from '../activities/grading/generated/make-cases';
import { startGrading } from '../activities/grading/grading';
import { Sandbox } from '../activities/sandbox/sandbox';
import { findProgram } from '../workers/programs/find-program';
import { cpuSecondsOfTree } from './support/process-figures';

const ROUNDS = 3;
/** An argument runs only the problems whose names hold it. */
const [, , ONLY = ''] = process.argv;
const numbers = (most: number): string => `def numbers(random, size):
    count = 1 + size // 4 if size <= 50 else round(13 * (${most} / 13) ** ((size - 50) / 50))
    return [random.randint(-10**9, 10**9) for _ in range(count)]
`;
const ofList = (most: number): string =>
  `${numbers(most)}def generate(random, size):\n    return (numbers(random, size),)`;
const LARGEST = {
  solution: 'def solution(values):\n    return max(values)',
  tests: 'assert solution([1, 3, 2]) == 3',
};

// Model-written. One solution stands for both references and for the attempt.
const PROBLEMS = {
  'A function of up to 100 numbers': { ...LARGEST, generator: ofList(100) },
  'A function of up to 100,000 numbers': { ...LARGEST, generator: ofList(100_000) },
  'The same, which also returns as many': {
    solution: 'def solution(values):\n    return sorted(values)',
    tests: 'assert solution([1, 3, 2]) == [1, 2, 3]',
    generator: ofList(100_000),
  },
  'A program that reads up to 100,000 numbers': {
    solution: 'print(max(map(int, input().split())))',
    tests: undefined,
    generator: `${numbers(100_000)}def generate(random, size):\n    return " ".join(map(str, numbers(random, size)))`,
  },
};

/** Prints the CPU time of two passes of the generator and four of the solution. A program starts anew for each input. */
const OWN_WORK = `import json, os, random, subprocess, sys
generator, solution, is_program, sizes = json.load(sys.stdin)
def cpu(): return sum(os.times()[:4])
started = cpu()
exec(generator)
for _ in range(2):
    inputs = [generate(random.Random(seed), size) for seed, size in enumerate(sizes, 1)]
code = solution
if not is_program: exec(code)
for each in inputs * 4:
    if is_program: subprocess.run([sys.executable, "-S", "-c", code], input=each.encode(), stdout=subprocess.DEVNULL)
    else: solution(*each)
print(cpu() - started)`;

async function main(): Promise<void> {
  const sandbox = new Sandbox({ findBwrap: () => findProgram('bwrap') });
  const grading = await startGrading(sandbox);
  console.log(grading.backend.description);
  console.log('| Problem | In all | Their own | Added | Stored |\n| --- | --- | --- | --- | --- |');
  for (const [name, { solution, tests, generator }] of Object.entries(PROBLEMS)) {
    if (!name.includes(ONLY)) continue;
    async function once(): Promise<number> {
      const { cases } = await makeCases(grading, {
        statement: '',
        generator,
        plain: solution,
        fast: solution,
        tests,
      });
      assert.ok(cases);
      const language = tests ? null : 'python';
      const { failure } = await judgeGenerated(grading, { solution, language, generated_cases: cases });
      assert.equal(failure, null);
      return JSON.stringify(cases).length;
    }
    const bytes = await once();
    const before = cpuSecondsOfTree(process.pid);
    for (let round = 0; round < ROUNDS; round++) await once();
    const all = (cpuSecondsOfTree(process.pid) - before) / ROUNDS;

    const input = JSON.stringify([generator, solution, !tests, SIZES]);
    const bare = (): number =>
      Number(execFileSync(grading.backend.python.executable, ['-c', OWN_WORK], { input }));
    const own = Array.from({ length: ROUNDS }, bare).reduce((sum, each) => sum + each) / ROUNDS;
    const times = [all, own, all - own].map((seconds) => `${seconds.toFixed(2)} s`);
    console.log(`| ${[name, ...times, `${(bytes / 1000).toFixed(1)} kB`].join(' | ')} |`);
  }
  await sandbox.close();
}

void main();
