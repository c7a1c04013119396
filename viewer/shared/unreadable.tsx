import type { VNode } from 'preact';

export function Unreadable({ error }: { error: string }): VNode {
  return (
    <p class="banner" role="alert">
      This file is damaged, or the browser is too old to read it ({error}). Write it again with{' '}
      <code>prismflow report</code>.
    </p>
  );
}
