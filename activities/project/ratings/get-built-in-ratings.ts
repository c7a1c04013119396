import { buildRatings } from './built-in/build-ratings';
import { fileRatings } from './built-in/file-ratings';
import { modelRatings } from './built-in/model-ratings';
import { pageRatings } from './built-in/page-ratings';
import type { Rating } from './rating';

/** New objects on each call, so that a config may change them. */
export function getBuiltInRatings(): Rating[] {
  return [...buildRatings(), ...pageRatings(), ...fileRatings(), ...modelRatings()];
}
