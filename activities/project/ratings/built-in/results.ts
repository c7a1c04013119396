import { RatingState, type PerBuildRatingContext, type PerBuildRatingResult } from '../rating';

export const executed = (coefficient: number, message: string): PerBuildRatingResult => ({
  state: RatingState.EXECUTED,
  coefficient,
  message,
});

export const skipped = (message: string): PerBuildRatingResult => ({ state: RatingState.SKIPPED, message });

export function whyNoPage(page: PerBuildRatingContext['step']['page']): string {
  if (page?.state === 'no_browser') return `It needs a browser. ${page.reason}`;
  if (page?.state === 'not_served') return `The page was not served. ${page.reason}`;
  return 'The build failed, so there is no page.';
}
