import { Option, type Command } from 'commander';
import { DEFAULT_SANDBOX_LIMITS } from '../../contracts/verdict';
import { count, JSON_FLAG, NO_SANDBOX_FLAG, type Exit } from './flags';

/** Commands for setting up, and for grading without a run. */
export function defineToolCommands(program: Command, exit: Exit): void {
  const grade = program
    .command('grade <file>')
    .description('grade JSON lines of {id, solution_code, test_cases}; - reads standard input')
    .option(...NO_SANDBOX_FLAG);
  const limitFlags = Object.entries(DEFAULT_SANDBOX_LIMITS).map(([name, value]) => {
    const flag = new Option(`--${name.replace('_', '-')} <n>`, `sandbox limit (default: ${value})`);
    grade.addOption(flag.argParser(count));
    return [name, flag.attributeName()] as const;
  });
  grade.action(async (file, flags) => {
    const given = limitFlags.filter(([, attribute]) => flags[attribute] !== undefined);
    const limits = Object.fromEntries(given.map(([name, attribute]) => [name, flags[attribute]]));
    exit(
      await (
        await import('../local/grade-command.js')
      ).gradeCommand(file, { sandbox: flags.sandbox, limits }),
    );
  });

  program
    .command('init [folder]')
    .description('write starter configs and one environment; no file is overwritten')
    .action(async (folder) => exit(await (await import('../commands/init-command.js')).initCommand(folder)));

  program
    .command('doctor')
    .description('check the set-up, without a paid call')
    .option(...JSON_FLAG)
    .action(async (flags) => exit(await (await import('../local/doctor-command.js')).doctorCommand(flags)));

  program
    .command('demo')
    .description('run one challenge; with no API key, from a recording')
    .option('--replay', 'use the recording even if there is a key')
    .option(...JSON_FLAG)
    .action(async (flags) => exit(await (await import('../local/demo-command.js')).demoCommand(flags)));
}
