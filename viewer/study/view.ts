import type { Measure } from '../../report/summary';
import type { HashState } from '../shared/navigation';

export const MEASURES: [Measure, string][] = [
  ['first_attempt', 'First attempt'],
  ['within_attempts', 'Within the attempts'],
  ['with_fixer', 'With the fixer'],
];

/** Which of the summary's figures are on show. */
export interface View {
  measure: Measure;
  measureName: string;
  scope: 'all' | 'without_suspects';
}

export function viewOf({ rate, suspects }: HashState): View {
  const [measure, name] = MEASURES.find(([each]) => each === rate) ?? (MEASURES[1] as [Measure, string]);
  return { measure, measureName: name.toLowerCase(), scope: suspects === 'out' ? 'without_suspects' : 'all' };
}
