import { solverRolesOf } from '../contracts/environment-config';
import { isWebProject, PROJECT_ROLES_UNDER_TEST } from '../contracts/environments/web-project';
import { endingOf } from '../contracts/finish-reason';
import type { RunResult } from '../contracts/result';
import { shorten } from '../contracts/run-headline';

const MOST_LISTED = 10;

/** Counts what happened to the calls of one model under test that its scores do not show. */
export class ReplyTally {
  private calls = 0;
  private empty = 0;
  private cutOffSteps = 0;
  private readonly adaptations = new Map<string, number>();
  private readonly unusualEndings = new Map<string, number>();
  private askedAgain = 0;
  private firstCause: string | undefined;

  add(result: RunResult<unknown>): this {
    const calls = callsUnderTest(result);
    this.calls += calls.length;
    for (const { adaptations = [], flags = [], finish_reason, role } of calls) {
      if (role === 'agent_solver' && flags.includes('cut_off')) this.cutOffSteps++;
      for (const adaptation of adaptations) count(this.adaptations, adaptation);
      if (finish_reason && endingOf(finish_reason) === 'other') count(this.unusualEndings, finish_reason);
      else if (flags.length === 1 && flags[0] === 'empty') this.empty++;
    }
    const answered = new Set(calls.map(({ turn }) => turn));
    const lost = result.lost_requests?.filter(({ turn }) => answered.has(turn)) ?? [];
    this.askedAgain += lost.length;
    this.firstCause ??= lost[0]?.cause;
    return this;
  }

  warnings(model: string): string[] {
    const share = (count: number): string =>
      `${count} of ${this.calls} ${this.calls === 1 ? 'call' : 'calls'}`;
    return [
      ...commonest(this.adaptations).map(
        ([adaptation, count]) => `A setting of ${model} was changed in ${share(count)}. ${adaptation}`,
      ),
      ...commonest(this.unusualEndings).map(
        ([reason, count]) =>
          `The reply of ${model} ended with "${shorten(reason, 100)}" in ${share(count)}. That is no known fault of the server, so it counts as the model's own attempt.`,
      ),
      this.empty > 0 &&
        `The reply of ${model} was empty in ${share(this.empty)}. A likely cause is the server's reasoning parser, which can put the answer among the reasoning. Reasoning is stored, but never graded.`,
      this.cutOffSteps > 0 &&
        `The reply of ${model} was cut off at the token limit in ${share(this.cutOffSteps)}, which can waste an agent's step. Raise max_tokens in its model_params.`,
      this.askedAgain > 0 &&
        `${model} was asked again ${this.askedAgain === 1 ? 'once' : `${this.askedAgain} times`} after a reply was lost or broke off. If its own replies cause that, its scores run high. The first cause: ${shorten(this.firstCause ?? '', 200)}`,
    ].filter((warning) => warning !== false);
  }
}

/** All of a run's calls, if it does not say which roles are under test. */
function callsUnderTest({ environment, config, calls }: RunResult<unknown>): RunResult['calls'] {
  const roles = isWebProject(environment) ? PROJECT_ROLES_UNDER_TEST : config ? solverRolesOf(config) : [];
  return roles.length > 0 ? calls.filter(({ role }) => roles.includes(role)) : calls;
}

function count(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

function commonest(counts: Map<string, number>): [string, number][] {
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || a.localeCompare(b)).slice(0, MOST_LISTED);
}
