import { accountOf } from '../../contracts/account-of';
import { priceCall } from '../../contracts/study/price-call';
import { childId } from '../../contracts/study/study';
import type { RunStore } from '../../store/run-store';
import type { FixedStudy } from './fix-study';

/** Gives a cost to the stored calls that had none, so that prices added to a plan count for its budget. */
export async function repriceStudy(runs: RunStore, { shape, setups }: FixedStudy): Promise<void> {
  const models = [...(shape.shares_problems ? [null] : []), ...setups.keys()];
  for (let problem = 0; problem < shape.problem_count; problem++) {
    await Promise.all(
      models.map(async (model) => {
        const id = childId(shape.id, problem, model);
        const result = (await runs.summary(id))?.usage?.calls_without_cost ? await runs.result(id) : null;
        const prices = setups[model ?? 0]?.prices ?? {};
        if (result)
          await runs.amend({ ...result, ...accountOf(result.calls.map((call) => priceCall(call, prices))) });
      }),
    );
  }
}
