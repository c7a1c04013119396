import type { VNode } from 'preact';
import { Text } from '../shared/code';
import { count } from '../shared/format';
import { Badge, Fold, type Tone } from '../shared/parts';
import { useFirst } from '../shared/use-first';

/** A counted list of texts, left out if it is empty. Faults start unfolded. */
export function Findings({
  label,
  tone,
  items,
}: {
  label: string;
  tone: Tone;
  items: string[];
}): VNode | null {
  const [first, more] = useFirst(items, 10, label.toLowerCase());
  if (items.length === 0) return null;
  return (
    <Fold
      isOpen={tone === 'bad'}
      label={
        <>
          {label} <Badge tone={tone}>{count(items.length)}</Badge>
        </>
      }
    >
      {first.map((text) => (
        <Text text={text} look="output" />
      ))}
      {more}
    </Fold>
  );
}
