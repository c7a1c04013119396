import { z } from 'zod';

const toolCallSchema = z.looseObject({
  id: z.string(),
  type: z.literal('function'),
  function: z.object({ name: z.string(), arguments: z.string() }),
});

export const recordingSchema = z.strictObject({
  format: z.literal('prismflow-recording'),
  version: z.literal(1, 'must be 1: a later format version needs a later prismflow'),
  note: z.string().optional(),
  environment: z.string(),
  request: z.record(z.string(), z.unknown()),
  replies: z.array(
    z.strictObject({
      turn: z.string(),
      language: z.string().optional(),
      problem: z.string().optional(),
      model: z.string(),
      content: z.string().nullable(),
      finish_reason: z.string().nullable(),
      tool_calls: z.array(toolCallSchema).optional(),
    }),
  ),
});
