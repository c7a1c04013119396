// Only this folder of the client may import activities.
export { listProjectFiles as listOwnFiles } from '../../activities/project/workspace/list-project-files';
