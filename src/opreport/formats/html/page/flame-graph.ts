import { colourOf } from './colours.ts';
import { changeOf, sumOutermost, TOP, type Tree } from './costs.ts';
import { element, filled, panel } from './dom.ts';
import { changeInWords, samplesAndShare, trendOf } from './numbers.ts';
import type { Choose, View } from './view.ts';

const ROW_HEIGHT = 19;
/** Of the whole width: about a pixel. Zooming brings narrower frames out. */
const NARROWEST_FRAME = 1 / 1500;
const NARROWEST_LABEL = 1 / 80;
const TRUNK_SHARE = 0.85;
const MOST_CALLERS_IN_VIEW = 10;
const CALLERS_IN_VIEW = 3;

/** `left` and `width` are fractions of the graph's width. */
interface Box {
  readonly node: number;
  readonly depth: number;
  readonly left: number;
  readonly width: number;
}

/** The zoomed node and its callers at full width, and below it all that is wide enough to see. */
function layOut(tree: Tree, totals: Float64Array, zoom: number): Box[] {
  const path = [];
  for (let node = zoom; node !== TOP; node = tree.parents[node]) path.push(node);
  const boxes: Box[] = [TOP, ...path.reverse()].map((node, depth) => ({ node, depth, left: 0, width: 1 }));
  for (let index = boxes.length - 1; index < boxes.length; index++) {
    let { left } = boxes[index];
    for (const node of tree.children[boxes[index].node]) {
      const width = totals[node] / totals[zoom];
      if (width >= NARROWEST_FRAME) boxes.push({ node, depth: boxes[index].depth + 1, left, width });
      left += width;
    }
  }
  return boxes;
}

/** How far down to scroll, so that a long chain of callers does not hide where the samples divide. */
export function firstFork({ tree, costs, zoom }: View): number {
  let depth = 0;
  for (let node = zoom; node !== TOP; node = tree.parents[node]) depth++;
  const isTrunk = (node: number): boolean => costs.nodeTotal[node] > TRUNK_SHARE * costs.nodeTotal[zoom];
  for (let node = tree.children[zoom].find(isTrunk); node && zoom === TOP; node = tree.children[node].find(isTrunk))
    depth++;
  return depth <= MOST_CALLERS_IN_VIEW ? 0 : (depth - CALLERS_IN_VIEW) * ROW_HEIGHT;
}

export function flameGraph(view: View, choose: Choose): HTMLElement {
  const { tree, costs, baseline, matches, zoom } = view;
  const drawn = view.drawsBaseline && baseline ? baseline : costs;
  const boxes = layOut(tree, drawn.nodeTotal, zoom);
  const zoomDepth = boxes.findIndex(({ node }) => node === zoom);
  const matched =
    matches && sumOutermost(tree, drawn.nodeTotal, (node) => (matches[tree.functions[node]] ? 0 : undefined));
  const resting = matched ? `Matching frames hold ${samplesAndShare(matched.get(0) ?? 0, drawn.all)}` : legendOf(view);
  const status = element('p', { className: 'status' }, resting);

  const frames = boxes.map((box) => {
    const frame = drawFrame(box, view, box.depth < zoomDepth);
    frame.onclick = () =>
      choose(box.node === TOP ? { zoom: TOP } : { zoom: box.node, selected: tree.functions[box.node] });
    frame.onmouseenter = () => status.replaceChildren(describe(box.node, view));
    frame.onfocus = () => status.replaceChildren(describe(box.node, view));
    return frame;
  });
  const graph = filled(
    element('div', { className: 'frames', onmouseleave: () => status.replaceChildren(resting) }),
    frames,
  );
  graph.style.height = `${(boxes[boxes.length - 1].depth + 1) * ROW_HEIGHT}px`;

  const button = (label: string, onclick: () => void): HTMLElement =>
    element('button', { className: 'plain', onclick }, label);
  const actions = element(
    'span',
    {},
    zoom !== TOP ? button('Reset zoom', () => choose({ zoom: TOP })) : 'Click a frame to zoom',
    baseline &&
      button(`Widths: ${view.drawsBaseline ? 'before' : 'after'}`, () =>
        choose({ drawsBaseline: !view.drawsBaseline }),
      ),
  );
  return panel('flame', 'Flame graph', actions, element('div', { className: 'scroll' }, graph), status);
}

function drawFrame({ node, depth, left, width }: Box, view: View, isAboveZoom: boolean): HTMLElement {
  const index = view.tree.functions[node];
  const shown = node === TOP ? undefined : view.data.functions[index];
  const name = shown?.name ?? 'all';
  const isWide = width >= NARROWEST_LABEL;
  const frame = element(
    'button',
    { className: `frame ${shown?.kind ?? 'top'}`, ariaLabel: name, tabIndex: isWide ? 0 : -1 },
    isWide && name,
  );
  frame.classList.toggle('above', isAboveZoom);
  frame.classList.toggle('selected', index === view.selected);
  Object.assign(frame.style, { top: `${depth * ROW_HEIGHT}px`, left: `${100 * left}%`, width: `${100 * width}%` });
  if (view.matches) frame.classList.add(view.matches[index] ? 'match' : 'unmatched');
  else if (view.baseline) frame.classList.add(trendOf(changeOf(view.baseline, view.costs, 'nodeTotal', node)));
  else if (shown) frame.style.backgroundColor = colourOf(shown);
  return frame;
}

function legendOf({ baseline }: View): string {
  return baseline
    ? 'Red frames have a larger share than before and blue ones a smaller; grey changes are within sampling noise.'
    : 'Callers are above what they call, and width is share of samples. Inlined frames are pale, kernel frames green.';
}

function describe(node: number, { data, tree, costs, baseline }: View): string {
  const shown = node === TOP ? undefined : data.functions[tree.functions[node]];
  const share = samplesAndShare(costs.nodeTotal[node], costs.all);
  const amounts = baseline
    ? `${samplesAndShare(baseline.nodeTotal[node], baseline.all)} → ${share}: ${changeInWords(changeOf(baseline, costs, 'nodeTotal', node))}`
    : share;
  const remark =
    shown?.kind === 'truncated'
      ? 'the outer callers of these stacks were not found'
      : shown?.kind === 'inlined' && 'inlined';
  return [amounts, shown?.name ?? 'all', remark, shown?.image].filter(Boolean).join('  ·  ');
}
