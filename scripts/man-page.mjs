// Turns a tool's page under docs/ into roff. It knows headings, paragraphs, lists, tables, code and links.

const escapeRoff = (text) => text.replaceAll('\\', '\\e').replaceAll('-', '\\-');
const notARequest = (line) => line.replace(/^(?=[.'])/, '\\&');

function inline(text) {
  const styled = escapeRoff(text)
    .replace(/\[([^\]]+)\]\(([^)]+)\)/g, (_, words, target) => {
      const page = /^([\w\\-]+)\.md/.exec(target)?.[1];
      return page && page !== words.replaceAll('`', '') ? `${words} (docs/${page}.md)` : words;
    })
    .replace(/`([^`]+)`|\*\*([^*]+)\*\*/g, (_, code, bold) => `\\fB${code ?? bold}\\fR`);
  return notARequest(styled);
}

const cellsOf = (row) =>
  row
    .split(/(?<!\\)\|/)
    .slice(1, -1)
    .map((cell) => cell.trim().replaceAll('\\|', '|'));

/** A terminal is too narrow for our tables, so each row becomes a tagged paragraph. */
function table([heading, , ...rows]) {
  const names = cellsOf(heading);
  return rows.map(cellsOf).flatMap(([tag, ...rest]) => {
    const labelled = rest.flatMap((cell, index) =>
      cell && rest.length > 1 ? `${names[index + 1]}: ${cell}` : cell || [],
    );
    return ['.TP', inline(tag), labelled.map(inline).join('\n.br\n')];
  });
}

function block(text) {
  const lines = text.split('\n');
  if (text.startsWith('```'))
    return ['.PP', '.in +4n', '.nf', ...lines.slice(1, -1).map(escapeRoff).map(notARequest), '.fi', '.in'];
  if (text.startsWith('### ')) return [`.SS ${inline(text.slice(4))}`];
  if (text.startsWith('## ')) return [`.SH ${inline(text.slice(3).toUpperCase())}`];
  if (text.startsWith('|')) return table(lines);
  if (!/^(-|\d+\.) /.test(text)) return ['.PP', inline(lines.join(' '))];
  return text.split(/^(?=(?:-|\d+\.) )/m).flatMap((item) => {
    const [, mark, words] = /^(\S+) (.*)$/s.exec(item.trim());
    return [`.IP ${mark === '-' ? '\\(bu' : mark} 3`, inline(words.replace(/\n\s*/g, ' '))];
  });
}

export function manPage(markdown, source) {
  const [title, summary, ...blocks] = markdown
    .match(/^```.*?^```$|^#+ [^\n]*|(?:^(?!```)[^\n]+\n?)+/gms)
    .map((it) => it.trim());
  const name = title.slice(2);
  const head = [
    `.TH ${name.toUpperCase()} 1 "" "${source}"`,
    '.SH NAME',
    `${name} \\- ${inline(summary.replaceAll('\n', ' '))}`,
  ];
  return `${[...head, ...blocks.flatMap(block)].join('\n')}\n`;
}
