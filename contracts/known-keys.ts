import type { z } from 'zod';

/** The keys that `schema` accepts in the object at `path`. Zod's issues do not say. */
export function knownKeys(schema: z.core.$ZodType | undefined, path: readonly PropertyKey[]): string[] {
  if (!schema) return [];
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const [step, ...rest] = path;
  switch (def.type) {
    case 'object':
      if (step === undefined) return Object.keys(def.shape);
      return Object.hasOwn(def.shape, step) ? knownKeys(def.shape[String(step)], rest) : [];
    case 'array':
      return step === undefined ? [] : knownKeys(def.element, rest);
    case 'record':
      return step === undefined ? [] : knownKeys(def.valueType, rest);
    case 'union':
      return [...new Set(def.options.flatMap((option) => knownKeys(option, path)))];
    case 'pipe':
      return [...new Set([...knownKeys(def.in, path), ...knownKeys(def.out, path)])];
    default:
      return 'innerType' in def ? knownKeys(def.innerType, path) : [];
  }
}
