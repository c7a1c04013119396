import type { StudyActivities } from '../../activities/studies/study-activities';
import { doneOf } from '../../contracts/study/study';
import { bookkeeping } from '../engine/activity-proxies';
import type { Ledger } from './ledger';

/** Holds a search's next problem back until it has a subject. A study's problems all have theirs from the start. */
export class Steering {
  /** How many evaluations had ended when nothing more was found worth choosing. */
  private settledAt: number | undefined;

  constructor(private readonly ledger: Ledger) {}

  get isHolding(): boolean {
    const { search, ready, todo, shape } = this.ledger;
    return (
      search !== undefined &&
      ready.length === 0 &&
      todo.length > 0 &&
      todo[0]![0] >= search.chosen * shape.model_count
    );
  }

  /** Whether nothing is left worth choosing. The next result may change that. */
  get isSettled(): boolean {
    return this.isHolding && this.settledAt === doneOf(this.ledger.tally);
  }

  /** Chooses enough problems to fill `room` evaluations. */
  async chooseFor(room: number): Promise<void> {
    const { search, shape, running, tally } = this.ledger;
    const [before, done] = [search!.chosen, doneOf(tally)];
    this.ledger.search = await bookkeeping<StudyActivities>('choose the next cells').chooseNext({
      id: shape.id,
      wanted: before + Math.ceil(room / shape.model_count),
      running: Object.values(running).map(({ problem }) => problem),
    });
    this.settledAt = this.ledger.search.chosen === before ? done : undefined;
  }
}
