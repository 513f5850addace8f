import { walkCallTree } from '../../../profile/call-tree.ts';
import { matchKeys } from '../../../profile/difference.ts';
import { imageName } from '../../../profile/ordering.ts';
import type { Profile, ProfileImage, ProfileSymbol } from '../../../profile/profile.ts';
import { entryOf } from '../../../profile/tables.ts';
import type { Report } from '../../report.ts';
import { eventGroups, eventHeading, groupOfColumns } from '../events.ts';
import { frameName, hasSeveralPrograms, hasStacks, stackGroups, whyNoStacks } from '../stacks.ts';
import { unitName } from '../units.ts';
import { NO_NODE, type PageData, type PageFunction, type PageSide } from './page-data.ts';
import { sourceExcerpts } from './source-excerpts.ts';

export function describePage(report: Report): PageData {
  const { profile, baseline } = report;
  const sides = baseline ? [profile, baseline] : [profile];
  const groups = eventGroups(profile);
  const groupOf = groupOfColumns(groups);
  const tree = new PageTree(report, sides.some(hasSeveralPrograms));
  const pageSides = sides.map((side): PageSide => {
    return {
      periods: groups.map(({ columns }) => side.columns[columns[0]].event.count),
      samples: tree.addStacks(side),
      arcs: tree.addArcs(side),
    };
  });
  for (const [symbol, source] of sourceExcerpts(profile, report.options))
    tree.functions[tree.functionOf(symbol)].source ??= source;

  return {
    title: [...new Set(profile.runs.map(({ target }) => target))].join(', '),
    facts: [eventHeading(profile)[0].replace(/^CPU: /, ''), sides.toReversed().map(describeSessions).join(' → ')],
    notices: [...new Set([...sides.toReversed().flatMap(({ notices }) => notices), whyNoStacks(profile) ?? []].flat())],
    events: groups.map(({ label, event }) => ({ label, description: event.description, unit: event.unit })),
    columns: profile.columns.map((column, index) => ({ event: groupOf[index], unit: unitName(column, profile) })),
    functions: tree.functions,
    parents: tree.parents,
    nodeFunctions: tree.nodeFunctions,
    sides: pageSides,
    hasStacks: sides.every((side) => hasStacks(side) && side.arcs.length === 0),
  };
}

function describeSessions({ sessions, runs }: Profile): string {
  const started = new Date(runs[0].started).toJSON()?.replace(/T(..:..).*/, ' $1 UTC');
  return `session ${sessions.map(({ name }) => name).join(' + ')}${started ? `, ${started}` : ''}`;
}

/** Joins the call trees of every column, and of both sides of a comparison, into one. */
class PageTree {
  readonly functions: PageFunction[] = [];
  readonly parents: number[] = [];
  readonly nodeFunctions: number[] = [];
  private readonly report: Report;
  private readonly showsPrograms: boolean;
  private readonly keyOf: (symbol: ProfileSymbol) => string;
  private readonly byKey = new Map<string, number>();
  private readonly bySymbol = new Map<ProfileSymbol, number>();
  /** For each function, its nodes by their parent. */
  private readonly nodes: Map<number, number>[] = [];

  constructor(report: Report, showsPrograms: boolean) {
    const { profile, baseline } = report;
    this.report = report;
    this.showsPrograms = showsPrograms;
    this.keyOf = baseline ? matchKeys(baseline, profile) : ({ id }) => String(id);
  }

  addStacks(profile: Profile): number[] {
    const samples: number[] = [];
    for (const { column, application, roots } of stackGroups(profile)) {
      const path = [this.showsPrograms ? this.nodeOf(NO_NODE, this.programOf(application)) : NO_NODE];
      walkCallTree(
        roots,
        ({ symbol, self }) => {
          const node = this.nodeOf(path[path.length - 1], this.functionOf(symbol));
          path.push(node);
          if (self > 0) samples.push(node, column, self);
        },
        () => path.pop(),
      );
    }
    return samples;
  }

  addArcs({ arcs }: Profile): PageSide['arcs'] {
    const sums = new Map<string, [number, number, number, number]>();
    for (const { caller, callee, column, count } of arcs) {
      const key = [this.functionOf(caller.symbol), this.functionOf(callee.symbol), column] as const;
      entryOf(sums, key.join(), (): [number, number, number, number] => [...key, 0])[3] += count;
    }
    return [...sums.values()];
  }

  functionOf(symbol: ProfileSymbol): number {
    const { kind, image } = symbol;
    const { options } = this.report;
    return entryOf(this.bySymbol, symbol, () =>
      this.intern(`${kind} ${this.keyOf(symbol)}`, {
        name: frameName(symbol, options),
        image: kind === 'truncated' ? '' : imageName(image, options),
        kind,
        isKernel: ['kernel', 'module'].includes(image.description.kind) || undefined,
      }),
    );
  }

  private programOf(application: ProfileImage): number {
    const name = imageName(application, this.report.options);
    return this.intern(`program ${application.path}`, { name, image: '', kind: 'program' });
  }

  private intern(key: string, described: PageFunction): number {
    return entryOf(this.byKey, key, () => {
      this.nodes.push(new Map());
      return this.functions.push(described) - 1;
    });
  }

  private nodeOf(parent: number, index: number): number {
    return entryOf(this.nodes[index], parent, () => {
      this.nodeFunctions.push(index);
      return this.parents.push(parent) - 1;
    });
  }
}
