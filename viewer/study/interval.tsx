import type { VNode } from 'preact';
import type { Estimate } from '../../report/summary';

interface IntervalProps {
  estimate: Estimate;
  from: number;
  to: number;
  isStrong: boolean;
}

/** A dot on its interval. The same figures always stand beside it as text. */
export function Interval({ estimate: { value, low, high }, from, to, isStrong }: IntervalProps): VNode {
  const at = (figure: number): number => ((figure - from) / (to - from)) * 100;
  return (
    <div class={`interval ${isStrong ? 'strong' : ''} ${from < 0 ? 'signed' : ''}`} aria-hidden="true">
      <span class="range" style={{ left: `${at(low)}%`, width: `${at(high) - at(low)}%` }} />
      <span class="dot" style={{ left: `${at(value)}%` }} />
    </div>
  );
}
