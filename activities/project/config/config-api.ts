// What a project's config can import from 'prismflow'. index.ts loads it, so nothing here may load a library.
export { getBuiltInRatings } from '../ratings/get-built-in-ratings';
export {
  BuildResultStatus,
  PerFileRatingContentType,
  RatingCategory,
  RatingKind,
  RatingState,
} from '../ratings/rating';
export { MultiStepPrompt } from './multi-step-prompt';
