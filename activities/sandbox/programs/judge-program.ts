import { clipCase, type Case, type Comparing, type ProgramOutput } from '../../../contracts/program';
import type { FailureKind, SandboxLimits, Verdict } from '../../../contracts/verdict';
import { CannotJudge } from '../sandbox-error';
import { describeEnding } from '../verdicts/describe-ending';
import { judgeAttempt } from '../verdicts/judge-attempt';
import { readReport, type ReportedTest } from '../verdicts/read-report';
import { firstDifference } from './compare-output';
import { BUILD_LIMITS, hasSucceeded, type Execution, type RunOn } from './program-runner';

const MIB = 2 ** 20;
const ERROR_CHARACTERS = 1500;
const FAILURES_DESCRIBED = 3;
const OUT_OF_MEMORY = /MemoryError|bad_alloc|out of memory|memory allocation of/i;

/** Why nothing can be judged on these cases, or null. */
export function faultOfCases(cases: Case[]): string | null {
  return cases.some(({ output }) => output.trim())
    ? null
    : 'A program that prints nothing would pass every case.';
}

function faultOf(run: Execution, limits: SandboxLimits): { kind: FailureKind; deed: string } {
  const { limit, ending, stderr, need } = run;
  if (need) throw CannotJudge.lacking(need);
  if (limit === 'output') return { kind: 'wrong_answer', deed: 'printed far too much' };
  if (limit) return describeEnding({ limit, ending }, limits);
  return { kind: OUT_OF_MEMORY.test(stderr) ? 'memory_limit' : 'exception', deed: `ended with ${ending}` };
}

/** The start says what went wrong in most languages, and the end in Python. */
function lastWords({ stderr }: Execution): string {
  const text = stderr.trim().replace(/\b0x[0-9a-f]{6,}|(?<=^thread '.*' )\(\d+\)/gm, '...');
  const half = ERROR_CHARACTERS / 2;
  return text.length > ERROR_CHARACTERS ? `${text.slice(0, half)}\n[...]\n${text.slice(-half)}` : text;
}

function buildFault(build: Execution, limits: SandboxLimits): { reason: string; traceback: string } {
  const why = build.limit ? `: its build ${faultOf(build, { ...limits, ...BUILD_LIMITS }).deed}` : '';
  return { reason: `The program does not compile${why}.`, traceback: (build.journal + build.stderr).trim() };
}

/** Each case is a test. After one that reaches a time limit, the rest are not run. */
export async function judgeProgram(
  build: Execution | null,
  runOn: RunOn,
  { cases, ...comparing }: Comparing & { cases: Case[] },
  limits: SandboxLimits,
): Promise<{ verdict: Verdict; cpu_seconds: number }> {
  const plan = cases.map((_, index) => `case_${index + 1}`);
  const report = { ...readReport({ journal: '', limit: null, ending: '' }), plan, finished: true };
  let [cpu_seconds, failures] = [0, 0];
  if (!build) report.stop = { kind: 'no_solution', reason: 'There is no program.', traceback: '' };
  else if (!hasSucceeded(build)) report.stop = { kind: 'does_not_compile', ...buildFault(build, limits) };

  for (const [index, { input, output }] of report.stop ? [] : cases.entries()) {
    const name = plan[index]!;
    const run = await runOn(input, 4 * Buffer.byteLength(output) + MIB);
    cpu_seconds = Math.max(cpu_seconds, run.cpu_seconds);
    const line = hasSucceeded(run) ? firstDifference(run.journal, output, comparing) : 0;
    const row: ReportedTest = {
      name,
      status: 'passed',
      kind: null,
      message: null,
      answer: null,
      traceback: '',
    };
    report.tests.set(name, row);
    if (line === null) continue;
    if (run.need) throw CannotJudge.lacking(run.need);
    const { kind, deed } = line
      ? {
          kind: 'wrong_answer' as const,
          deed: `printed a wrong answer${comparing.by_tokens ? '' : ` on line ${line}`}`,
        }
      : faultOf(run, limits);
    const parts = {
      Input: clipCase(input),
      Expected: clipCase(output),
      Printed: clipCase(run.journal),
      Errors: lastWords(run),
    };
    const shown = Object.entries(parts).map(([label, text]) => (text ? `${label}:\n${text}\n` : ''));
    Object.assign(row, {
      status: kind === 'wrong_answer' ? 'failed' : 'errored',
      kind,
      message: `The program ${deed}.`,
      answer: line ? run.journal.trim().slice(0, 200) : null,
      traceback: ++failures <= FAILURES_DESCRIBED ? shown.join('') : '',
    });
    if (kind === 'time_limit') break;
  }
  return {
    verdict: judgeAttempt(report, { plan, passedByNothing: [], broken: new Map() }, limits),
    cpu_seconds,
  };
}

export async function outputsOf(
  build: Execution,
  runOn: RunOn,
  inputs: string[],
  limits: SandboxLimits,
): Promise<ProgramOutput[]> {
  if (!hasSucceeded(build)) return inputs.map(() => ({ fault: 'does not compile' }));
  const outputs: ProgramOutput[] = [];
  for (const input of inputs) {
    const run = await runOn(input, MIB);
    const said = lastWords(run).split('\n').at(-1)?.slice(0, 200);
    outputs.push(
      hasSucceeded(run)
        ? { output: run.journal }
        : { fault: `${faultOf(run, limits).deed}${said && ` (${said})`}` },
    );
  }
  return outputs;
}
