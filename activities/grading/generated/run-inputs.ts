// Runs a generator, a reference or a solution on many inputs. Each has a sandbox of its own, and only the worker sees
// what they all give.
import { z } from 'zod';
import { digestOf } from '../../../contracts/digest';
import { clipCase, type ProgramAndCases } from '../../../contracts/program';
import { FAILURE_KINDS, type FailureKind } from '../../../contracts/verdict';
import { CannotJudge } from '../../sandbox/sandbox-error';
import type { Grading } from '../grading';
import { errorsOf, faultOf } from '../programs/judge-program';
import { hasSucceeded, withBuilt } from '../programs/run-program';
import { describeEnding } from '../suites/read-report';
import { runJob } from '../suites/run-suite';

/** Inputs share a process up to these lengths in all. The small ones go first, so that a mistake shows at once. */
const [FIRST_GROUP_CHARACTERS, GROUP_CHARACTERS] = [100_000, 3_000_000];
const MOST_OUTPUT_BYTES = 8 * 2 ** 20;
const SHORT_CHARACTERS = 600;
const WALL_PER_CPU = 6;

/** Why some code gave nothing for an input. */
export interface Fault {
  kind: FailureKind;
  /** What it did, to follow "The solution". */
  action: string;
  traceback: string;
}

export const isFault = (outcome: object): outcome is Fault => 'kind' in outcome;

export interface Input {
  seed: number;
  size: number;
  digest: string;
  /** A program's input, or a function's arguments as the runner packs them. */
  text: string;
  /** The input itself if it is short, and otherwise its size. */
  shown: string;
  is_short: boolean;
}

const inputSchema = z.object({
  text: z.string(),
  shown: z.string().optional(),
  is_short: z.boolean().optional(),
});
/** `text` is what a program printed, or a function's answer as JSON. That is empty if it cannot be written so. */
const resultSchema = z.object({ text: z.string(), shown: z.string(), is_output: z.boolean().optional() });
const answerSchema = z.object({
  returned: resultSchema,
  /** As the call left them. Present if it returned `None`, or if they were asked for. */
  arguments: z.array(resultSchema.extend({ is_changed: z.boolean() })).optional(),
  /** Of CPU, with the time that the code took to load. */
  seconds: z.number(),
});
const errorSchema = z.object({
  kind: z.enum(FAILURE_KINDS).exclude(['time_limit']),
  action: z.string(),
  frames: z.string(),
});

export type Result = z.infer<typeof resultSchema>;
export type Answer = z.infer<typeof answerSchema>;

/** A function, or with a `language`, a whole program. */
export interface Code extends Pick<ProgramAndCases, 'solution' | 'language' | 'preamble'> {
  entry_point?: string | null;
}

/** Asked after each process, with all that has been got so far. */
type IsEnough<Out> = (outcomes: (Out | Fault)[]) => boolean | Promise<boolean>;

/** The input for each seed and size, as far as is needed. */
export function makeInputs(
  grading: Grading,
  generator: { solution: string; is_program: boolean },
  seeds: [seed: number, size: number][],
  isEnough: IsEnough<Input>,
): Promise<(Input | Fault)[]> {
  return inTurns(seeds, isEnough, async (inputs) => {
    const job = { ...generator, entry_point: 'generate', inputs };
    return (await runCalls(grading, 'generate', job, inputSchema)).map((made, index) => {
      if (isFault(made)) return made;
      const [seed, size] = inputs[index]!;
      const input = generator.is_program ? programInput(made.text) : (made as Required<typeof made>);
      return { ...input, seed, size, digest: digestOf(input.text).slice(0, 8) };
    });
  });
}

function programInput(made: string): Pick<Input, 'text' | 'shown' | 'is_short'> {
  // In some languages, reading a line fails unless it ends in a newline.
  const text = made.endsWith('\n') ? made : `${made}\n`;
  if (text.length <= SHORT_CHARACTERS) return { text, shown: text.trimEnd(), is_short: true };
  const firstLine = text.slice(0, text.indexOf('\n'));
  const start = firstLine.length <= 40 ? `, with the first line "${firstLine}"` : '';
  return { text, shown: `${text.length.toLocaleString('en')} characters${start}`, is_short: false };
}

export interface Asking {
  /** Each with the CPU time that it may take. */
  inputs: { text: string; seconds: number }[];
  isEnough: IsEnough<Answer>;
  /** Of a function's own random numbers. */
  seed?: number;
  with_arguments?: boolean;
}

/** What the code answers to each input, as far as is needed. */
export function answerInputs(
  grading: Grading,
  { solution, language, entry_point, preamble }: Code,
  { inputs, isEnough, seed = 0, with_arguments = false }: Asking,
): Promise<(Answer | Fault)[]> {
  const limitsFor = (cpu_seconds: number): Grading['limits'] => ({
    ...grading.limits,
    cpu_seconds,
    wall_seconds: Math.max(grading.limits.wall_seconds, WALL_PER_CPU * cpu_seconds),
  });
  if (!language) {
    return inTurns(inputs, isEnough, (rest) => {
      let room = rest.length === inputs.length ? FIRST_GROUP_CHARACTERS : GROUP_CHARACTERS;
      const group = rest.filter(({ text }, at) => (room -= text.length) >= 0 || at === 0);
      const limits = limitsFor(Math.max(...group.map(({ seconds }) => seconds)));
      const job = {
        solution,
        entry_point,
        preamble,
        seed,
        with_arguments,
        inputs: group.map(({ text }) => text),
      };
      return runCalls({ ...grading, limits }, 'answer', job, answerSchema);
    });
  }
  return withBuilt(grading, { solution, language, preamble }, (build, runOn) =>
    inTurns<Asking['inputs'][number], Answer>(inputs, isEnough, async ([input]) => {
      if (!hasSucceeded(build))
        return [{ kind: 'does_not_compile', action: 'does not compile', traceback: '' }];
      const limits = limitsFor(input!.seconds);
      const { cpu_seconds, wall_seconds } = limits;
      const run = await runOn(input!.text, MOST_OUTPUT_BYTES, { cpu_seconds, wall_seconds });
      if (!hasSucceeded(run)) return [{ ...faultOf(run, limits), traceback: errorsOf(run) }];
      const returned = { text: run.output, shown: clipCase(run.output), is_output: true };
      return [{ returned, seconds: run.cpu_seconds }];
    }),
  );
}

/**
 * `ask` deals with at least the first of the inputs that it is given. An input at which a process reached a limit is
 * asked again as the first of the next, so it fails only if it needs the whole limit by itself.
 */
async function inTurns<In, Out extends object>(
  inputs: In[],
  isEnough: IsEnough<Out>,
  ask: (rest: In[]) => Promise<(Out | Fault)[]>,
): Promise<(Out | Fault)[]> {
  const outcomes: (Out | Fault)[] = [];
  while (!(await isEnough(outcomes)) && outcomes.length < inputs.length)
    outcomes.push(...(await ask(inputs.slice(outcomes.length))));
  return outcomes;
}

/** Runs a job of `runner/generated/calls.py`. The code runs in the process that writes the items, so they are checked. */
async function runCalls<Item extends object>(
  grading: Grading,
  name: 'generate' | 'answer',
  job: Omit<Code, 'language'> & { inputs: unknown[] },
  schema: z.ZodType<Item>,
): Promise<(Item | Fault)[]> {
  const report = await runJob(grading, name, job);
  const items = report.items.slice(0, job.inputs.length).map((text) => readItem(text, schema));
  if (report.need && (items.length === 0 || items.some(isFault))) throw CannotJudge.lacking(report.need);
  if (items.length > 0) return items;
  if (!report.stop) return [{ ...describeEnding(report, grading.limits), traceback: '' }];
  const { kind, reason, traceback } = report.stop;
  return job.inputs.map(() => ({ kind, action: `could not be loaded (${inSentence(reason)})`, traceback }));
}

const inSentence = (text: string): string => text.split('\n')[0]!.replace(/\.$/, '');

function readItem<Item>(text: string, schema: z.ZodType<Item>): Item | Fault {
  try {
    const parsed: unknown = JSON.parse(text);
    const { data } = errorSchema.safeParse(parsed);
    if (!data) return schema.parse(parsed);
    return { kind: data.kind, action: inSentence(data.action), traceback: data.frames };
  } catch {
    return { kind: 'tampering', action: 'wrote over the record of its answers', traceback: '' };
  }
}
