import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';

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
