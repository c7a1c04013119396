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
    <div class="inline pager">
      {step('Previous', index - 1)}
      <span>
        {noun} {count(index + 1)} of {count(total)}
      </span>
      {step('Next', index + 1)}
      {hasLast && step('Last', total - 1)}
    </div>
  );
}

/** The page of a list that is nearest to `wanted`, which counts from 1 and may be any text from the address. */
export function pageOf<Item>(
  items: Item[],
  size: number,
  wanted: string | number | undefined,
): { shown: Item[]; index: number; total: number } {
  const total = Math.ceil(items.length / size);
  const index = Math.max(0, Math.min(total, Math.floor(Number(wanted)) || 1) - 1);
  return { shown: items.slice(index * size, (index + 1) * size), index, total };
}
