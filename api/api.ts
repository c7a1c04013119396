import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyTypeProvider,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { z } from 'zod';
import type { PrismflowClient } from '../client/prismflow-client';

interface ZodTypes extends FastifyTypeProvider {
  validator: this['schema'] extends z.ZodType ? z.output<this['schema']> : unknown;
}

/** A server whose routes take zod schemas, and whose handlers get what those parse to. */
export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypes
>;

export interface RouteContext {
  client: PrismflowClient;
  /** Aborts when the server is stopping. */
  stopping: AbortSignal;
  /** Given if the server has a worker of its own to wait for. */
  isReady?: () => boolean;
  /** In Temporal's Web UI, if its address is known. */
  workflowsUrl?: string;
}
