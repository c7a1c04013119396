import { Context } from '@temporalio/activity';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { runError } from '../../contracts/errors';
import { modelLabel, type ModelSettings } from '../../contracts/model';
import { runFailure } from '../../contracts/run-failure';
import { whySpent } from '../../contracts/study/budget';
import { placeOfChild, type ChildPlace } from '../../contracts/study/study';
import { NO_USAGE, withEstimate, type Usage } from '../../contracts/usage';
import { BudgetStore, LEASE_MS, type BudgetTerms, type Claim } from '../../store/budget-store';
import type { Store } from '../../store/open-store';
import { unlessAborted } from '../lifecycle';
import type { Conversation } from '../providers/protocol';
import { withCost } from '../runs/prices';
import { claimOf, largestSizeOf } from './claim';
import { openMissingBudget } from './open-budget';

const POLL_MS = 100;

/** What one request has set aside of its study's budget. */
export interface Reservation {
  /** Charges all that was reserved, as an estimate, to a usage that lacks its count. */
  estimate(usage: Usage): Usage;
  /** Frees the reservation, and charges what the request used. It is safe to repeat. */
  settle(used: Usage | null): Promise<void>;
}

export interface PaidRequest {
  session_id: string;
  model: ModelSettings;
  conversation: Conversation;
  /** Holds the request until its provider's cap lets it go. */
  waitForRate(): Promise<void>;
}

/** Waits until the request may leave. Gives null outside a study, and ends the run if the budget is spent. */
export type Reserve = (request: PaidRequest) => Promise<Reservation | null>;

export function createReserve(store: Store, stopping: AbortSignal): Reserve {
  const budgets = new BudgetStore(store.redis);
  const opening = new Map<string, Promise<boolean>>();
  const lines = new Lines();

  async function termsOf({ study, model: entrant }: ChildPlace, model: string): Promise<BudgetTerms | null> {
    const terms = await budgets.terms(study, entrant ?? 0, model);
    if (terms) return terms;
    const opened = opening.get(study) ?? openMissingBudget(store, study).finally(() => opening.delete(study));
    opening.set(study, opened);
    return (await opened) ? budgets.terms(study, entrant ?? 0, model) : null;
  }

  function hold(study: string, id: string, model: string, claim: Claim, terms: BudgetTerms): Reservation {
    const renewing = setInterval(() => void budgets.renew(study, id).catch(() => {}), LEASE_MS / 3).unref();
    return {
      estimate: (usage) => withEstimate(usage, claim),
      async settle(used) {
        clearInterval(renewing);
        const charged = used ? withCost({ model, usage: used }, terms.prices) : NO_USAGE;
        const isUnpriced = used !== null && Boolean(terms.budget.cost) && charged.cost === null;
        const hasCount = used?.calls === 1 && !used.estimated_cost && !used.estimated_tokens;
        // A reply with no count, or a request with no price, shows only that the model has been tried.
        const reported = hasCount ? used : used?.calls || isUnpriced ? NO_USAGE : null;
        await budgets.settle(study, id, { model, charged, reported });
      },
    };
  }

  async function reserve(place: ChildPlace, request: PaidRequest, wait: Wait): Promise<Reservation | null> {
    const { study, problem } = place;
    const [id, model] = [randomUUID(), modelLabel(request.model)];
    const size = largestSizeOf(request.model, request.conversation);

    async function attempt(): Promise<Reservation | null | 'wait'> {
      const terms = await termsOf(place, model);
      if (!terms) return null;
      const claim = claimOf(request.model, size, terms);
      if (!claim)
        throw stop(
          `The cost budget cannot be kept: ${model} has no price, and its first request brought no cost. Add it under prices in the plan.`,
        );
      const answer = await budgets.reserve(study, id, claim);
      if (answer === 'reserved') return hold(study, id, model, claim, terms);
      if (answer === 'wait') return answer;
      // Null if the budget was raised meanwhile.
      const reason = whySpent(terms.budget, (await budgets.spent(study)) ?? NO_USAGE);
      if (reason) throw stop(reason);
      return 'wait';
    }

    let answer = await attempt();
    while (answer === 'wait') {
      // Earlier problems go first, so that the last of the money ends some evaluations and does not begin them all.
      const leave = await lines.reachFront(JSON.stringify([study, model]), problem, wait);
      try {
        answer = await attempt();
        // The provider's cap applies again, or all that have waited would leave at once.
        await wait(answer === 'wait' ? sleep(POLL_MS) : request.waitForRate());
      } catch (error) {
        if (answer !== 'wait') await answer?.settle(null);
        throw error;
      } finally {
        leave();
      }
    }
    return answer;
  }

  return async (request) => {
    const { cancellationSignal } = Context.current();
    const place = placeOfChild(request.session_id);
    const wait: Wait = (work) => unlessAborted(unlessAborted(work, stopping), cancellationSignal);
    return place && reserve(place, request, wait);
  };
}

type Wait = (work: Promise<void>) => Promise<void>;

const stop = (reason: string): Error => runFailure(runError('budget_spent', reason));

/** Named queues in which the lowest rank goes first. Only the request at the front of one polls Redis. */
class Lines {
  private readonly lines = new Map<string, { rank: number; begin(): void }[]>();

  /** Gives the function that leaves the line. */
  async reachFront(name: string, rank: number, wait: Wait): Promise<() => void> {
    const line = this.lines.get(name) ?? [];
    this.lines.set(name, line);
    const entry = { rank, begin: () => {} };
    const front = new Promise<void>((resolve) => (entry.begin = resolve));
    // The entry at the front has begun, and keeps its place.
    const behind = line.findIndex((other, at) => at > 0 && other.rank > rank);
    line.splice(behind < 0 ? line.length : behind, 0, entry);
    line[0]!.begin();
    const leave = (): void => {
      line.splice(line.indexOf(entry), 1);
      if (line[0]) line[0].begin();
      else this.lines.delete(name);
    };
    await wait(front).catch((error: unknown) => {
      leave();
      throw error;
    });
    return leave;
  }
}
