import type { Command } from 'commander';
import { exitsWith } from '../exit';
import { count } from '../flags';
import { runPlan, withPlanFlags, type PlanFlags } from './study';

export function defineSearch(program: Command): void {
  withPlanFlags(program.command('search <plan>'))
    .description(
      "find where models are weak, spending evaluations where they teach most; also takes PrismBench's tree_configs.yaml",
    )
    .option('--model <provider/name...>', "in place of the plan's models")
    .option('--evaluations <n>', "in place of the plan's; raise it to carry the search on", count)
    .action(
      exitsWith((path: string, flags: PlanFlags & { model?: string[]; evaluations?: number }) =>
        runPlan(path, flags, { models: flags.model, evaluations: flags.evaluations }),
      ),
    );
}
