// What a project's config can import from 'prismflow'. index.ts loads it, so nothing here may load a library.
import { buildRatings } from '../ratings/built-in/build-ratings';
import { fileRatings } from '../ratings/built-in/file-ratings';
import { modelRatings } from '../ratings/built-in/model-ratings';
import { pageRatings } from '../ratings/built-in/page-ratings';
import type { Rating } from '../ratings/rating';

export {
  BuildResultStatus,
  PerFileRatingContentType,
  RatingCategory,
  RatingKind,
  RatingState,
} from '../ratings/rating';
export { MultiStepPrompt } from './multi-step-prompt';

/** New objects on each call, so that a config may change them. */
export function getBuiltInRatings(): Rating[] {
  return [...buildRatings(), ...pageRatings(), ...fileRatings(), ...modelRatings()];
}
