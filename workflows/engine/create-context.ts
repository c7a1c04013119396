import { workflowInfo } from '@temporalio/workflow';
import { distinctConceptsOf } from '../../contracts/request';
import type { PreparedRun } from '../../contracts/run-setup';
import { createSteps } from './create-steps';
import type { EnvironmentContext, Steps } from './environment';
import type { Progress } from './progress';
import type { RunGuard } from './run-guard';
import { isPlainObject, toJson } from './to-json';
import { WorkingClock } from './working-clock';

export function createContext(
  run: PreparedRun,
  progress: Progress,
  guard: RunGuard,
): { context: EnvironmentContext; clocks: WorkingClock[] } {
  const clocks: WorkingClock[] = [];
  const replies = new Set<string>();
  const scopes = new Set<string>();

  function steps(scope?: string): Steps {
    const clock = new WorkingClock(run.config.timeout);
    clocks.push(clock);
    return createSteps({ setup: run, progress, guard, clock, replies, scope });
  }

  const context: EnvironmentContext = {
    ...steps(),
    id: workflowInfo().workflowId,
    // Copies, so that the result records what the run was given, whatever the environment does to them.
    request: toJson(run.request, 'request'),
    concepts: distinctConceptsOf(run.request),
    config: toJson(run.config, 'config'),
    language: run.language,
    suiteCheck: run.suite_check,
    scope(given) {
      // Scopes that shared a name would share turn names, and so be given each other's stored replies.
      const base = String(given ?? '') || 'scope';
      let name = base;
      for (let number = 2; scopes.has(name); number++) name = `${base} (${number})`;
      scopes.add(name);
      return steps(name);
    },
    record(entry) {
      if (!isPlainObject(toJson(entry, 'record: entry')))
        throw new TypeError('record: entry must be an object.');
      progress.trail.push(entry);
    },
  };
  return { context, clocks };
}
