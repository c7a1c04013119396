import { isRegExp } from 'node:util/types';
import { z } from 'zod';
import { PerFileRatingContentType, RatingCategory, RatingKind } from '../ratings/rating';

const memberOf = (name: string, members: object): string =>
  `must be one of ${Object.keys(members)
    .filter((key) => Number.isNaN(Number(key)))
    .map((key) => `${name}.${key}`)
    .join(', ')}`;

const PERCENTAGE = "must be a percentage, such as '30%'";
const CONTENT_TYPE = memberOf('PerFileRatingContentType', PerFileRatingContentType);
const contentType = z.enum(PerFileRatingContentType, CONTENT_TYPE);
const pattern = z.custom(isRegExp, 'must be a regular expression').optional();

export const ratingWeightSchema = z.strictObject({
  category: z.enum(RatingCategory, memberOf('RatingCategory', RatingCategory)),
  scoreReduction: z.string(PERCENTAGE).regex(/^(\d+\.?\d*|\.\d+) ?%$/, PERCENTAGE),
  groupingLabels: z.array(z.string()).optional(),
});

const ratingSchema = ratingWeightSchema
  .extend({
    id: z.string().min(1).max(200),
    name: z.string().min(1),
    description: z.string(),
    kind: z.enum(RatingKind, memberOf('RatingKind', RatingKind)),
    rate: z.custom((value) => typeof value === 'function', 'must be a function'),
    filter: z
      .preprocess(
        (value) => (typeof value === 'object' ? value : { type: value }),
        z.strictObject({ type: contentType, pattern, pathPattern: pattern }),
      )
      .optional(),
  })
  .refine(({ kind, filter }) => (kind === RatingKind.PER_FILE) === (filter !== undefined), {
    path: ['filter'],
    error: 'is required in a RatingKind.PER_FILE rating, and has no use in any other',
  });

/** A list within the list is spread, since `[...first, second]` is a common way to write two lists. */
export const ratingsSchema = z.preprocess(
  (value) => (Array.isArray(value) ? value.flat() : value),
  z.array(ratingSchema),
);
