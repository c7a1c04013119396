import assert from 'node:assert/strict';
import { findViolations, paidTwice, type Evidence } from './find-violations';
import { runStudy } from './run-study';
import type { Subject } from './subject';

/** The undisturbed run. It must be sound itself, or being equal to it would show nothing. */
export async function runBaseline(subject: Subject, evaluations: number): Promise<Evidence> {
  const baseline = await runStudy(subject, evaluations, []);
  const faults = findViolations(baseline, baseline);
  if (baseline.results.length !== evaluations) faults.push(`it has ${baseline.results.length} results`);
  if (baseline.results.some(({ outcome }) => outcome === 'error')) faults.push('it has errors');
  if (paidTwice(baseline) > 0) faults.push('it repeats calls');
  const turns = Object.values(baseline.sessions).flatMap(({ histories }) =>
    Object.values(histories).flatMap(({ history }) => history),
  );
  if (turns.length !== baseline.requests.length) faults.push('its turns and calls differ in number');
  assert(faults.length === 0, `The undisturbed run is unsound: ${faults.join('; ')}\n${baseline.logs.study}`);
  return baseline;
}
