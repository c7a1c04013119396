import type { ProjectPageData } from '../../report/project/project-summary';
import { startPage } from '../shared/start-page';
import { ProjectPage } from './project-page';
import './project.css';

void startPage<ProjectPageData>((data) => <ProjectPage {...data} />);
