import type { PageData } from '../page-data.ts';
import { element, filled } from './dom.ts';
import { grouped, measured } from './numbers.ts';
import type { Choices, Choose, View } from './view.ts';

/** Made once, so that typing in it is never interrupted. */
export function masthead(data: PageData, choices: Choices, summary: HTMLElement, choose: Choose): HTMLElement {
  const options = data.events.map(({ label, description }, index) =>
    element('option', { title: description, selected: index === choices.event }, label),
  );
  const events = element('select', { id: 'event', ariaLabel: 'Event' }, ...options);
  events.onchange = () => choose({ event: events.selectedIndex, column: undefined, selected: undefined });
  const inlined = element('input', { id: 'inlined', type: 'checkbox', checked: choices.inlined });
  inlined.onchange = () => choose({ inlined: inlined.checked });
  const search = element('input', {
    id: 'search',
    type: 'search',
    placeholder: 'Search functions  /',
    ariaLabel: 'Search functions',
    spellcheck: false,
  });
  search.oninput = () => choose({ search: search.value });
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target === search) return;
    event.preventDefault();
    search.focus();
  });

  const facts = element('p', { className: 'facts' }, summary, ...data.facts.map((fact) => element('span', {}, fact)));
  const controls = element(
    'div',
    { className: 'controls' },
    data.events.length > 1 && events,
    data.functions.some(({ kind }) => kind === 'inlined') && element('label', {}, inlined, 'Inlined frames'),
    search,
  );
  const notices = data.notices.map((notice) => element('li', {}, notice));
  return element(
    'header',
    { id: 'masthead' },
    element('div', { className: 'titles' }, element('h1', { title: data.title }, data.title), facts),
    controls,
    notices.length > 0 && filled(element('ul', { id: 'notices' }), notices),
  );
}

/** How much was sampled of what is being shown. */
export function summaryOf({ data, event, costs, baseline }: View): string {
  const amounts = [costs, baseline ?? []].flat().map(({ all }, side) => {
    const period = data.sides[side].periods[event];
    return `${grouped(all)} samples${period > 0 ? ` (${measured(all * period, data.events[event])})` : ''}`;
  });
  return `${data.events[event].label}: ${amounts.reverse().join(' → ')}`;
}
