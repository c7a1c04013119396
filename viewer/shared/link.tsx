import type { ComponentChildren, VNode } from 'preact';
import { go, hashWith, type HashState } from './use-hash';

/** A link to another state of this page. No link leads anywhere else. */
export function Link(props: { to: HashState; isCurrent?: boolean; children: ComponentChildren }): VNode {
  function follow(event: MouseEvent): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(props.to);
  }
  return (
    <a href={hashWith(props.to)} aria-current={props.isCurrent || undefined} onClick={follow}>
      {props.children}
    </a>
  );
}
