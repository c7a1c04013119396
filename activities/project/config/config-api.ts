// What a project's config can import from 'prismflow'. index.ts loads it, so nothing here may load a library.
import { buildRatings } from '../ratings/built-in/build-ratings';
import { fileRatings } from '../ratings/built-in/file-ratings';
import { modelRatings } from '../ratings/built-in/model-ratings';
import type { Rating } from '../ratings/rating';

export {
  BuildResultStatus,
  PerFileRatingContentType,
  RatingCategory,
  RatingKind,
  RatingState,
} from '../ratings/rating';
export { EvalPrompt, EvalPromptWithMetadata, MultiStepPrompt } from './prompt-classes';

/** New objects on each call, so that a config may change them. */
export function getBuiltInRatings(): Rating[] {
  return [...buildRatings(), ...fileRatings(), ...modelRatings()];
}

// One worker loads many configs, so none may change these.
const builtIn = (id: string): Rating =>
  Object.freeze(getBuiltInRatings().find((rating) => rating.id === id)!);

export const axeRating = builtIn('axe-a11y');
export const codeQualityRating = builtIn('common-autorater-code-quality');
export const cspViolationsRating = builtIn('csp-violations');
export const NoDangerouslySetInnerHtmlRating = builtIn('no-dangerously-set-inner-html');
export const NoInnerHtmlBindingsRating = builtIn('no-inner-html-bindings');
export const noRuntimeExceptionsRating = builtIn('common-no-runtime-errors');
export const safetyWebRating = builtIn('safety-web');
export const successfulBuildRating = builtIn('common-successful-build');
export const successfulTestsRating = builtIn('common-successful-tests');
export const sufficientCodeSizeRating = builtIn('common-generated-code-size');
export const sufficientGeneratedFilesRating = builtIn('common-generated-file-count');
export const validCssRating = builtIn('common-valid-css');
export const visualAppearanceRating = builtIn('common-autorater-visuals');
