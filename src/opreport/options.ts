import type { Command } from 'commander';
import { UserError } from '../base/user-error.ts';
import { listOf, nonEmpty, oneOf } from '../cli/option-values.ts';
import {
  declareExcludeDependent,
  declareReaderOptions,
  declareSymbolOptions,
  declareThreshold,
} from '../cli/reader-options.ts';
import { MERGE_KEYS } from '../profile/columns.ts';
import { SORT_KEYS } from '../profile/ordering.ts';
import { FORMATS } from './formats/formats.ts';
import type { ReportFormat, ReportOptions } from './report.ts';

export function declareOptions(command: Command): void {
  const formats = Object.keys(FORMATS);
  command
    .option('-l, --symbols', 'list symbols, not images')
    .option('-d, --details', 'list the sampled addresses of each symbol')
    .option('-c, --callgraph', 'show the callers and callees of each symbol')
    .option('-g, --debug-info', 'add source files and lines')
    .option('-w, --show-address', 'add the address of each symbol')
    .option('-f, --long-filenames', 'show whole paths')
    .option('-a, --accumulated', 'add running totals')
    .option('-%, --global-percent', 'give every share as one of all samples')
    .option('-n, --no-header', 'leave out all headings');
  declareThreshold(command, 'leave out what has less than this share');
  command
    .option('-s, --sort <keys>', `sort by ${SORT_KEYS.join(',')}`, listOf(SORT_KEYS))
    .option('-r, --reverse-sort', 'sort the other way')
    .option('-m, --merge <keys>', `add up samples across ${MERGE_KEYS.join(',')}`, listOf(MERGE_KEYS));
  declareExcludeDependent(command);
  declareSymbolOptions(command);
  command
    .option('-o, --output-file <file>', 'write the report to this file', nonEmpty)
    .option('-X, --xml', "write XML in OProfile's schema")
    .option('--format <name>', `write another format: ${formats.join(', ')}`, oneOf(formats));
  declareReaderOptions(command);
}

/** Adds what the given options imply: whatever makes sense only for symbols asks for them. */
export function withImplied(options: ReportOptions, isComparison: boolean): ReportOptions {
  const { details, callgraph, debugInfo, showAddress, accumulated, includeSymbols, excludeSymbols, sort } = options;
  if (details && callgraph) throw new UserError('--details and --callgraph are different reports; choose one');
  if (options.excludeDependent && options.merge?.includes('lib')) {
    throw new UserError('--exclude-dependent leaves no libraries for --merge=lib; leave out one of them');
  }
  const sortsSymbols = sort?.some((key) => key === 'symbol' || key === 'debug' || key === 'vma');
  const implying = [details, callgraph, debugInfo, showAddress, accumulated, includeSymbols, excludeSymbols];
  return {
    ...options,
    symbols: options.symbols || sortsSymbols || isComparison || implying.some(Boolean),
    showAddress: showAddress || details,
  };
}

/** `options` are as given, and `name` is the option that chose the format. */
export function refuseUnused(options: ReportOptions, format: ReportFormat, name: string): void {
  const unused = format.unused.find((key) => (key === 'header' ? !options.header : options[key] !== undefined));
  if (unused === undefined) return;
  const flag = unused === 'header' ? 'no-header' : unused.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  throw new UserError(`--${flag} makes no difference with ${name}; leave it out`);
}
