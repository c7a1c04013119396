import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { clip } from './format';

export type Tone = 'good' | 'bad' | 'warn' | 'plain';

export function Badge({ tone, children }: { tone: Tone; children: string }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** Labelled figures in a row. A null one is left out. */
export function Facts({ facts }: { facts: Record<string, string | null> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([label, value]) =>
          value !== null && (
            <div>
              <dt>{label}</dt>
              <dd>{clip(value)}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** Its content costs nothing until it is opened. */
export function Fold(props: {
  label: ComponentChildren;
  isOpen?: boolean;
  children: ComponentChildren;
}): VNode {
  const [isOpen, setOpen] = useState(props.isOpen ?? false);
  return (
    <details open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{props.label}</summary>
      {isOpen && <div class="folded">{props.children}</div>}
    </details>
  );
}

export function Part({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="card part">
      <h4>{title}</h4>
      {children}
    </div>
  );
}
