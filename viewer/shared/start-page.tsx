import { render, type VNode } from 'preact';
import { loadChunk } from './load-chunk';
import { Unreadable } from './unreadable';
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
