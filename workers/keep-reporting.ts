import type { WorkerReport } from '../contracts/worker-report';
import { REPORT_INTERVAL_MS, type WorkerRegistry } from '../store/worker-registry';

const DESCRIBE_INTERVAL_MS = 10_000;

/** Keeps a worker's report fresh in the registry. Returns the function that withdraws it. */
export async function keepReporting(
  registry: WorkerRegistry,
  first: WorkerReport,
  describe: () => Promise<WorkerReport>,
): Promise<() => Promise<void>> {
  let report = first;
  // A report that Redis misses is sent again a moment later, and one that is not withdrawn expires.
  const ignore = (): void => {};
  const send = (): Promise<void> => registry.report(report).catch(ignore);
  await send();
  const timers = [
    setInterval(() => void send(), REPORT_INTERVAL_MS),
    setInterval(() => void describe().then((fresh) => (report = fresh), ignore), DESCRIBE_INTERVAL_MS),
  ];
  return async () => {
    timers.forEach(clearInterval);
    await registry.withdraw(report.id).catch(ignore);
  };
}
