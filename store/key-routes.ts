import type { Redis } from 'ioredis';
import { keyRouteOf } from '../contracts/key-access';
import { settingsOfModel, type ModelChoice, type ModelSettings } from '../contracts/model';
import { studyIdOf } from '../contracts/study/study';
import { RunStore } from './run-store';
import { StudyStore } from './study-store';

const keyOf = (id: string): string => `prismflow:key-routes:${id}`;

/**
 * Where a run's, study's or session's keys may go. A request to Temporal proves nothing of its sender, so the
 * owner's consent is kept here, where only their own commands, programs and workers can write.
 */
export class KeyRoutes {
  constructor(private readonly redis: Redis) {}

  async grant(id: string, models: (string | ModelChoice | null | undefined)[]): Promise<void> {
    const routes = models.flatMap((model) => (model && keyRouteOf(settingsOfModel(model))) || []);
    if (routes.length > 0) await this.redis.sadd(keyOf(id), routes);
  }

  /** Whether the model needs no consent, or has it for this id or for the study that the id is a child of. */
  async allows(id: string, model: ModelSettings): Promise<boolean> {
    const route = keyRouteOf(model);
    if (route === null) return true;
    const holders = [id, studyIdOf(id) ?? []].flat();
    return (await Promise.all(holders.map((holder) => this.redis.sismember(keyOf(holder), route)))).includes(
      1,
    );
  }

  /** Whether this is unfinished work that a prismflow without these checks began, and that must carry on. */
  async isExempt(id: string): Promise<boolean> {
    const studyId = studyIdOf(id);
    if (studyId === null) return new RunStore(this.redis).runsUnchecked(id);
    const study = await new StudyStore(this.redis).find(studyId);
    return study !== null && study.ending === null && !study.routes_checked;
  }
}
