export { missingPrograms } from '../../toolchain';
