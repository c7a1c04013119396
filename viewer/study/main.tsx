import type { PageData } from '../../report/page/page-data';
import { startPage } from '../shared/start-page';
import { AtWork } from './at-work';
import { RunPage } from './run-page';
import { StudyPage } from './study-page';
import './study.css';

void startPage<PageData>((data) => {
  const { sources } = data.summary;
  const isOneRun = sources.length === 1 && sources[0]?.kind === 'run' && data.rows.length > 0;
  return isOneRun ? <RunPage {...data} /> : <StudyPage {...data} />;
}, AtWork);
