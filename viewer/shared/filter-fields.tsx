import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { clip } from './format';
import { go } from './navigation';

export type Choice = [value: string, label: string];

interface SelectProps {
  label: string;
  /** Undefined is all of them. */
  value: string | undefined;
  choices: Choice[];
  onChange: (value: string | undefined) => void;
}

export function Select({ label, value, choices, onChange }: SelectProps): VNode {
  const id = useId();
  // An address may name a value that this report lacks; showing it explains the empty list.
  const isKnown = value === undefined || choices.some(([each]) => each === value);
  const all: Choice[] = isKnown ? choices : [...choices, [value, value]];
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select
        id={id}
        value={all.findIndex(([each]) => each === value)}
        onChange={(event) => onChange(all[Number(event.currentTarget.value)]?.[0])}
      >
        <option value={-1}>All</option>
        {all.map(([, text], index) => (
          <option value={index}>{clip(text, 80)}</option>
        ))}
      </select>
    </div>
  );
}

/** The text that a list is searched for, which the address keeps. */
export function SearchField({ label, text = '' }: { label: string; text?: string }): VNode {
  const search = (value: string): void =>
    go({ text: value || undefined, page: undefined }, { replace: true });
  return (
    <div class="field wide">
      <label for="text-filter">{label}</label>
      <input
        id="text-filter"
        type="search"
        value={text}
        onInput={(event) => search(event.currentTarget.value)}
      />
    </div>
  );
}
