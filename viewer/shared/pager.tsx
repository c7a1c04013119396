import type { VNode } from 'preact';
import { count } from './format';

interface PagerProps {
  noun: string;
  /** From 0. */
  index: number;
  total: number;
  hasLast?: boolean;
  onChange: (index: number) => void;
}

/** At either end a button is only marked as disabled, because a disabled one would drop the focus. */
export function Pager({ noun, index, total, hasLast = total > 2, onChange }: PagerProps): VNode | null {
  if (total <= 1) return null;
  const step = (label: string, to: number): VNode => {
    const isPossible = to >= 0 && to < total && to !== index;
    return (
      <button
        aria-label={`${label} ${noun}`}
        aria-disabled={!isPossible}
        onClick={() => isPossible && onChange(to)}
      >
        {label}
      </button>
    );
  };
  return (
    <div class="pager">
      {step('Previous', index - 1)}
      <span>
        {noun} {count(index + 1)} of {count(total)}
      </span>
      {step('Next', index + 1)}
      {hasLast && step('Last', total - 1)}
    </div>
  );
}
