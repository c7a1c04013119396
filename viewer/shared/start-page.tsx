import { render, type VNode } from 'preact';
import { loadChunk } from './load-chunk';
import './base.css';
import './controls.css';
import './code.css';

/** Shows the `main` chunk with `view`. */
export async function startPage<Data>(view: (data: Data) => VNode): Promise<void> {
  const root = document.getElementById('app') as HTMLElement;
  const page = await loadChunk<Data>('main').then(view, (error) => <Unreadable error={String(error)} />);
  root.replaceChildren();
  render(page, root);
}

export function Unreadable({ error }: { error: string }): VNode {
  return (
    <p class="banner" role="alert">
      This file is damaged, or the browser is too old to read it ({error}). Write it again with{' '}
      <code>prismflow report</code>.
    </p>
  );
}
