import { z } from 'zod';
import {
  FAILURE_KINDS,
  type FailureKind,
  type SandboxLimits,
  type TestRow,
} from '../../../contracts/verdict';
import type { Ending } from '../../sandbox/messages';

type Seen = Pick<Ending, 'limit' | 'ending'> & Partial<Pick<Ending, 'need' | 'cpu_seconds'>>;

export interface ReportedTest extends TestRow {
  kind: FailureKind | null;
  traceback: string;
}

/** What the supervisor saw of a run, and what its journal says. */
export interface Report extends Seen {
  /** Whether the solution loaded, in a run that shares its process with the suite. */
  loaded: boolean;
  /** The names of the tests, once the suite has loaded. */
  plan: string[] | null;
  tests: Map<string, ReportedTest>;
  /** The test that began and did not end. */
  running: string | null;
  /** Why the suite is unusable. Only the check of a suite may act on it. */
  invalid: string | null;
  /** The tests that failed before they reached the stand-in solution. */
  broken: Set<string>;
  /** Why the run gave up. */
  stop: { kind: FailureKind; reason: string; traceback: string } | null;
  /** For a reference: what it raised in each test, a digest of its answers, and any exception that the statement does not name. */
  responses: Map<string, { raised: string; answers: string; unnamed: string }>;
  /** What a job made, apart from a verdict. */
  result: string | null;
  /** What a job that takes several inputs made of each. */
  items: string[];
  /** Whether the suite reached the stand-in solution, or an answer that a probe changed. */
  touched: boolean;
  /** Whether the suite needs more of a solution than plain values. Only the check of a suite may act on it. */
  shared: boolean;
  /** Why the tests' process gave up, with no fault of the solution's. */
  unscored: string | null;
  /** A fault of the runner's own, before any solution ran. */
  crashed: string | null;
  /** Why pytest, which the suite needs, did not start. */
  no_pytest: string | null;
  /** Set if the solution gave the same answer to every call. */
  constant: 'None' | 'value' | null;
  finished: boolean;
}

// Addresses and mock ids differ from run to run.
const text = z
  .string()
  .transform((raw) => raw.replace(/\bat 0x[0-9a-f]{6,}/g, 'at 0x...').replace(/\bid='\d{9,}'/g, "id='...'"));
// Only the supervisor can tell of a time limit.
const kind = z.enum(FAILURE_KINDS).exclude(['time_limit']);
const status = z.enum(['passed', 'failed', 'errored', 'skipped']);
const entrySchema = z.union([
  z.tuple([z.literal('test'), text, status, kind.or(z.literal('')), text, text, text], text),
  z.tuple([z.literal('constant'), z.enum(['None', 'value'])]),
  z.tuple([z.enum(['begin', 'invalid', 'broken', 'unscored', 'crashed', 'no_pytest']), text]),
  z.tuple([z.literal('plan')], text),
  z.tuple([z.literal('response'), text, text, text, text]),
  z.tuple([z.enum(['result', 'item']), z.string()]),
  z.tuple([z.enum(['loaded', 'touched', 'finished', 'shared'])]),
  z.tuple([z.literal('stop'), kind, text, text]),
]);

function parseEntry(line: string): z.infer<typeof entrySchema> | undefined {
  try {
    return entrySchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/**
 * The journal comes from the process that ran the code, so it is parsed with care. `root` is left out of it, since it
 * differs from run to run.
 */
export function readReport({ output, ...ending }: Seen & { output: string }, root = ''): Report {
  const report: Report = {
    ...ending,
    loaded: false,
    plan: null,
    tests: new Map(),
    running: null,
    invalid: null,
    broken: new Set(),
    stop: null,
    responses: new Map(),
    result: null,
    items: [],
    touched: false,
    shared: false,
    unscored: null,
    crashed: null,
    no_pytest: null,
    constant: null,
    finished: false,
  };
  const steady = root ? output.replaceAll(root, '') : output;
  // What follows the last line break was cut short by a kill.
  for (const entry of steady.split('\n').slice(0, -1).map(parseEntry)) {
    if (!entry)
      report.stop ??= { kind: 'tampering', reason: 'The test report was written over.', traceback: '' };
    else if (entry[0] === 'plan') report.plan ??= entry.slice(1);
    else if (entry[0] === 'begin') report.running = entry[1];
    else if (
      entry[0] === 'invalid' ||
      entry[0] === 'unscored' ||
      entry[0] === 'crashed' ||
      entry[0] === 'no_pytest'
    )
      report[entry[0]] ??= entry[1];
    else if (entry[0] === 'result') report.result ??= entry[1];
    else if (entry[0] === 'constant') report.constant = entry[1];
    else if (entry[0] === 'item') report.items.push(entry[1]);
    else if (entry[0] === 'response')
      report.responses.set(entry[1], { raised: entry[2], answers: entry[3], unnamed: entry[4] });
    else if (entry[0] === 'broken') report.broken.add(entry[1]);
    else if (entry[0] === 'stop') report.stop ??= { kind: entry[1], reason: entry[2], traceback: entry[3] };
    else if (
      entry[0] === 'loaded' ||
      entry[0] === 'touched' ||
      entry[0] === 'shared' ||
      entry[0] === 'finished'
    )
      report[entry[0]] = true;
    else if (entry[0] === 'test') {
      const [, name, status, kind, message, traceback, answer, failed_at] = entry;
      report.running = null;
      if ((report.tests.get(name)?.status ?? 'passed') !== 'passed') continue;
      const row = {
        name,
        status,
        message: message || null,
        answer: answer || null,
        ...(answer && { failed_at }),
      };
      report.tests.set(name, { ...row, kind: kind || null, traceback });
    }
  }
  return report;
}

/** Why a run did not reach its end, as what its subject did. */
export function describeEnding(
  report: Pick<Report, 'limit' | 'ending'>,
  limits: SandboxLimits,
): { kind: FailureKind; action: string } {
  switch (report.limit) {
    case 'cpu':
      return { kind: 'time_limit', action: `went over the time limit of ${limits.cpu_seconds} s of CPU` };
    case 'wall':
      return {
        kind: 'time_limit',
        action: `was still waiting at the time limit of ${limits.wall_seconds} s`,
      };
    case 'memory':
      return { kind: 'memory_limit', action: `went over the memory limit of ${limits.memory_mib} MiB` };
    case 'disk':
      return { kind: 'memory_limit', action: `went over the disk limit of ${limits.disk_mib} MiB` };
    default:
      return { kind: 'exited', action: `ended the process (${report.ending})` };
  }
}
