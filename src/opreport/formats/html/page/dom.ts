type Child = Node | string | false | undefined;

/** Strings become text nodes, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child) made.append(child);
  return made;
}

/** For lists too long to spread into arguments. */
export function filled<Parent extends HTMLElement>(parent: Parent, children: readonly Node[]): Parent {
  for (const child of children) parent.append(child);
  return parent;
}

export function panel(id: string, title: string, hint: Child, ...children: Child[]): HTMLElement {
  const heading = element('header', {}, element('h2', {}, title), element('span', { className: 'hint' }, hint));
  return element('section', { id }, heading, ...children);
}
