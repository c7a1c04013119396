import type { ComponentChildren, VNode } from 'preact';

export function Part({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="card part">
      <h4>{title}</h4>
      {children}
    </div>
  );
}
