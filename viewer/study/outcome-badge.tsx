import type { VNode } from 'preact';
import type { Row } from '../../report/page/page-data';
import { clip, words } from '../shared/format';
import { Badge } from '../shared/parts';
import { outcomesOf } from './filter-rows';

const NAMES = new Map([
  ['passed.first_attempt', 'Passed at first attempt'],
  ['passed.within_attempts', 'Passed on a retry'],
  ['passed.with_fixer', 'Passed with the fixer'],
  ['failed.unknown', 'Failed, kind unknown'],
  ['unscored.invalid', 'Unscored: unusable problem'],
  ['generated', 'Generated inputs caught an attempt'],
  ['suspect', 'Has a suspect test'],
]);

/** Takes a value of the outcome filter. */
export function outcomeName(outcome: string): string {
  return NAMES.get(outcome) ?? words(outcome.replace('.', ': '));
}

export const problemName = (row: Row): string => clip(row.title ?? row.problem_id ?? row.id);

export function OutcomeBadge({ row }: { row: Row }): VNode {
  const tone = row.outcome === 'passed' ? 'good' : row.outcome === 'failed' ? 'bad' : 'plain';
  return <Badge tone={tone}>{outcomeName(outcomesOf(row)[1] ?? row.outcome)}</Badge>;
}
