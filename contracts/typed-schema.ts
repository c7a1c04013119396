import { z } from 'zod';

/** Takes a number in quotes too. */
export const typed = <Schema extends z.ZodType>(number: Schema): z.ZodType<z.output<Schema>> =>
  z.preprocess(
    (value) => (typeof value === 'string' && /^\s*-?\d+(\.\d+)?\s*$/.test(value) ? Number(value) : value),
    number,
  ) as z.ZodType<z.output<Schema>>;

/** A lone value means a list of one. */
export const listOf = <Schema extends z.ZodType>(item: Schema, least = 1): z.ZodType<z.output<Schema>[]> =>
  z.preprocess((value) => (typeof value === 'string' ? [value] : value), z.array(item).min(least));
