import type { ComponentChildren, VNode } from 'preact';
import { clip } from './format';

/** Why a study's or run's figures may change, by its state. */
export const UNFINISHED = {
  finished: 'has work left',
  unfinished: 'has not finished',
  stopped: 'was stopped',
  cancelled: 'was cancelled',
};

export function Banner({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <p class="banner">
      <strong>{title}.</strong> {children}
    </p>
  );
}

/** `where` is given if only some of the replies were replayed. */
export function ReplayBanner({ where }: { where: string | false }): VNode {
  return (
    <Banner title="Replayed">
      The replies {where && `in ${where} `}came from a recording, so this is not a new measurement of a model.
    </Banner>
  );
}

export const warningBanner = (warning: string): VNode => (
  <Banner title="Warning">
    <bdi>{clip(warning, 600)}</bdi>
  </Banner>
);
