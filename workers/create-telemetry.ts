import { log } from '@temporalio/activity';
import { Runtime, type ActivityInterceptorsFactory } from '@temporalio/worker';
import type { Outcome } from '../contracts/result';
import type { CallSummary } from '../contracts/role-call';

export interface Telemetry {
  onCall(call: CallSummary): void;
  onOutcome(environment: string, outcome: Outcome): void;
  /** Times every activity of the sandbox's queue. */
  timeSandbox: ActivityInterceptorsFactory;
}

/** A log line and metrics for each call, sandbox run and outcome. The metrics go out beside Temporal's own. */
export function createTelemetry(): Telemetry {
  const meter = Runtime.instance().metricMeter;
  const calls = meter.createCounter('prismflow_calls', undefined, 'Answered model calls');
  const tokens = meter.createCounter('prismflow_tokens', undefined, 'Tokens, as providers count them');
  // Temporal's counters hold whole numbers.
  const cost = meter.createCounter(
    'prismflow_cost_microdollars',
    undefined,
    'Cost, where the provider gives it',
  );
  const outcomes = meter.createCounter('prismflow_outcomes', undefined, 'Runs that ended');
  const sandboxMs = meter.createHistogram('prismflow_sandbox_ms', 'int', undefined, 'Time of a sandbox step');

  return {
    onCall({ role, model, turn, usage, duration_ms, replayed }) {
      log.info('Model call answered', {
        role,
        model,
        turn,
        tokens: usage.total_tokens,
        cost: usage.cost,
        duration_ms,
      });
      if (replayed) return;
      calls.add(1, { role, model });
      tokens.add(usage.prompt_tokens, { model, kind: 'prompt' });
      tokens.add(usage.completion_tokens, { model, kind: 'completion' });
      if (usage.cost !== null) cost.add(Math.round(usage.cost * 1e6), { model });
    },
    onOutcome(environment, outcome) {
      log.info('Run ended', { environment, outcome });
      outcomes.add(1, { environment, outcome });
    },
    timeSandbox: ({ info }) => ({
      inbound: {
        async execute(input, next) {
          const startMs = performance.now();
          try {
            return await next(input);
          } finally {
            const duration_ms = Math.round(performance.now() - startMs);
            log.info('Sandbox step ended', { duration_ms });
            sandboxMs.record(duration_ms, { step: info.activityType });
          }
        },
      },
    }),
  };
}
