import type { Option } from 'commander';
import { UserError } from '../base/user-error.ts';

/** Spells out shortened long options, as getopt_long accepts them. Values and a profiled command are left alone. */
export function expandAbbreviations(
  args: readonly string[],
  options: readonly Option[],
  stopAtOperand: boolean,
): string[] {
  const expanded = [...args];
  for (let index = 0; index < args.length && args[index] !== '--'; index++) {
    const arg = args[index];
    if (arg.startsWith('--')) {
      const [typed] = arg.split('=', 1);
      const option = findLongOption(typed, options);
      if (option?.long) expanded[index] = option.long + arg.slice(typed.length);
      if (option?.required && typed === arg) index++;
    } else if (arg.startsWith('-') && arg !== '-') {
      const letters = [...arg.slice(1)];
      const withValue = letters.findIndex((letter) => options.some((o) => o.short === `-${letter}` && o.required));
      if (withValue === letters.length - 1) index++;
    } else if (stopAtOperand) break;
  }
  return expanded;
}

function findLongOption(typed: string, options: readonly Option[]): Option | undefined {
  const exact = options.find(({ long }) => long === typed);
  const candidates = exact ? [exact] : options.filter(({ long }) => long?.startsWith(typed));
  if (candidates.length > 1) {
    throw new UserError(`option '${typed}' is ambiguous; write ${candidates.map(({ long }) => long).join(' or ')}`);
  }
  return candidates[0];
}
