import { failureKindOf } from '../contracts/read-trail';
import { BUILT_IN_ENVIRONMENTS, conceptKey, conceptsOf } from '../contracts/request';
import { accountOf, type RunResult } from '../contracts/result';
import { addUsage, NO_USAGE } from '../contracts/usage';
import { warningsOfRun } from '../contracts/warnings';
import { groupBy } from './collections';
import { flattenResult, type Flattened } from './flatten-result';
import { createDrawNamer, type Observation } from './measures';
import type { OpenSource } from './open-sources';
import { summarize } from './summarize';
import type { Evaluation, Summary } from './summary';
import { SuspectFinder } from './suspect-finder';

const MAKERS = [
  'challenge_designer',
  'challenge_designer_advanced',
  'program_designer',
  'test_generator',
  'test_validator',
  'input_generator',
  'reference_solver',
  'program_reference',
];

/** Takes results one at a time, and keeps of each only what a summary needs. */
export class Collector {
  readonly evaluations: Evaluation[] = [];
  private readonly more: Omit<Observation, keyof Evaluation>[] = [];
  private readonly warnings = new Set<string>();
  private readonly spellings = new Map<string, string>();
  private readonly finder = new SuspectFinder();
  private makingUsage = NO_USAGE;
  private readonly drawOf = createDrawNamer();

  add({ source, sharesProblems }: OpenSource, result: RunResult): Flattened[] {
    for (const warning of warningsOfRun(result, sharesProblems)) this.warnings.add(warning);
    const concepts = this.spelled(conceptsOf(result.request ?? {}));
    const parts = flattenResult(sharesProblems ? this.withoutMaking(result) : result, source.id);
    for (const part of parts) {
      part.evaluation.concept = concepts.join(' + ') || null;
      this.evaluations.push(part.evaluation);
      this.more.push({
        draw: this.drawOf(part.evaluation.problem_key, result.study),
        concepts,
        solver_failure: failureKindOf(part.trail),
      });
      this.finder.add(part);
    }
    return parts;
  }

  /** Also marks the evaluations that have a suspect test. */
  summarize(sources: OpenSource[]): Summary {
    const suspects = this.finder.suspects();
    const byProblem = groupBy(suspects, ({ problem_key }) => problem_key);
    for (const evaluation of this.evaluations)
      evaluation.suspect_tests = byProblem.get(evaluation.problem_key)?.map(({ test }) => test) ?? [];
    return summarize(
      sources.map(({ space, ...open }) => ({
        ...open,
        space: space && { ...space, subjects: space.subjects.map((each) => this.spelled(each)) },
      })),
      this.evaluations.map((evaluation, at) => {
        // An object that opens with a spread gets a shape of its own in Node 20, which makes every read of it slow.
        const { draw, concepts, solver_failure } = this.more[at]!;
        return { draw, concepts, solver_failure, ...evaluation };
      }),
      suspects,
      [...new Set([...sources.flatMap((open) => open.sharedWarnings), ...this.warnings])],
      this.makingUsage,
    );
  }

  /** In a study that began with one model, that model's evaluations made the problems that all now share. */
  private withoutMaking(result: RunResult): RunResult {
    const isMaking = ({ role }: { role: string }): boolean => MAKERS.includes(role);
    const { environment, calls, lost_requests: lost = [] } = result;
    if (!BUILT_IN_ENVIRONMENTS.includes(environment) || !calls.some(isMaking)) return result;
    this.makingUsage = addUsage(
      this.makingUsage,
      accountOf(calls.filter(isMaking), lost.filter(isMaking)).usage,
    );
    const own = <T extends { role: string }>(all: T[]): T[] => all.filter((each) => !isMaking(each));
    return { ...result, ...accountOf(own(calls), own(lost)) };
  }

  /** Each concept once, as it was first spelled. */
  private spelled(concepts: string[]): string[] {
    const spelled = concepts.map((name) => {
      const key = conceptKey(name);
      if (!this.spellings.has(key)) this.spellings.set(key, name.trim());
      return this.spellings.get(key)!;
    });
    return [...new Set(spelled)];
  }
}
