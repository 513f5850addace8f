import type { PageData } from '../page-data.ts';
import { TOP } from './costs.ts';
import { details } from './details.ts';
import { element } from './dom.ts';
import { firstFork, flameGraph } from './flame-graph.ts';
import { functionTable } from './function-table.ts';
import { load } from './load.ts';
import { masthead, summaryOf } from './masthead.ts';
import { type Choices, firstChoices, viewOf } from './view.ts';

const data: PageData = JSON.parse(document.getElementById('profile')?.textContent ?? '');
const [summary, panels] = [element('b'), element('main')];
let view = viewOf(data, firstChoices(data));

function choose(change: Partial<Choices>): void {
  const earlier = view;
  const scrolls = ['load', 'flame', 'functions'].map((id) => [id, scrollerOf(id)?.scrollTop ?? 0] as const);
  const focused = pathTo(document.activeElement);
  view = viewOf(data, { ...view, ...change }, earlier);
  draw();
  for (const [id, top] of scrolls) scrollerOf(id)?.scrollTo({ top });
  if (view.zoom !== earlier.zoom || view.costs !== earlier.costs) scrollToFork();
  if (focused && view.zoom === earlier.zoom) panels.querySelector<HTMLElement>(focused)?.focus({ preventScroll: true });
}

function draw(): void {
  summary.textContent = summaryOf(view);
  panels.replaceChildren(...[load, flameGraph, functionTable, details].flatMap((panel) => panel(view, choose) ?? []));
}

const scrollerOf = (id: string): Element | null => panels.querySelector(`#${id} .scroll`);

const scrollToFork = (): void => scrollerOf('flame')?.scrollTo({ top: firstFork(view) });

/** A selector for whatever takes the place of `target` when the panels are drawn again. */
function pathTo(target: Element | null): string | undefined {
  if (target === panels) return ':scope';
  const parent = target?.parentElement;
  const path = parent && pathTo(parent);
  return path && target ? `${path} > :nth-child(${[...parent.children].indexOf(target) + 1})` : undefined;
}

document.title = `${data.title} · opreport`;
document.addEventListener('keydown', ({ key }) => key === 'Escape' && choose({ zoom: TOP }));
document.body.append(masthead(data, view, summary, choose), panels);
draw();
scrollToFork();
