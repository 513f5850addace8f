/** The trailing template arguments that each template has by default, given the ones before them. */
type Defaults = (first: string, second: string) => readonly (string | undefined)[];

const allocator = (type: string): string => instance('allocator', [type]);
const constant = (type: string): string => `${type} const`;
const entry = (key: string, value: string): string => allocator(instance('pair', [constant(key), value]));
const REQUIRED = undefined;

const DEFAULTS: readonly [RegExp, Defaults][] = [
  [/^(vector|deque|list|forward_list|_Vector_base|_Deque_base|_List_base)$/, (type) => [REQUIRED, allocator(type)]],
  [/^(multi)?set$/, (key) => [REQUIRED, instance('less', [key]), allocator(key)]],
  [/^(multi)?map$/, (key, value) => [REQUIRED, REQUIRED, instance('less', [key]), entry(key, value)]],
  [
    /^unordered_(multi)?set$/,
    (key) => [REQUIRED, instance('hash', [key]), instance('equal_to', [key]), allocator(key)],
  ],
  [
    /^unordered_(multi)?map$/,
    (key, value) => [REQUIRED, REQUIRED, instance('hash', [key]), instance('equal_to', [key]), entry(key, value)],
  ],
  [/^(stack|queue)$/, (type) => [REQUIRED, instance('deque', [type])]],
  [/^priority_queue$/, (type) => [REQUIRED, instance('vector', [type]), instance('less', [type])]],
  [/^unique_ptr$/, (type) => [REQUIRED, instance('default_delete', [type])]],
  [/^basic_\w+$|^[io]streambuf_iterator$/, (type) => [REQUIRED, instance('char_traits', [type]), allocator(type)]],
];

const CHARACTER_PREFIXES: ReadonlyMap<string, string> = new Map([
  ['char', ''],
  ['wchar_t', 'w'],
]);

/** Operators whose signs are not brackets, then a template's name and bracket, then the other punctuation. */
const TOKEN = /operator(?:<=>|<<=?|>>=?|<=?|>=?|->\*?|,)|\w+<?|, |[\s\S]/g;

/**
 * OProfile's `smart` style: a demangled name as a programmer would write it, without `std::`, default template
 * arguments and the library's inner names. `std::basic_string<char, ...>` becomes `string`.
 */
export function shortenStandardNames(name: string): string {
  if (!/std::|__gnu_cxx::/.test(name)) return name;
  // Our own templates must not lose arguments, so the standard ones are marked until they are closed.
  const marked = name
    .replace(/(?<![\w:])(?:std::(?:__cxx11::|__1::)?|__gnu_cxx::)/g, MARK)
    .replaceAll('[abi:cxx11]', '');
  const open: Template[] = [{ name: '', isStandard: false, arguments: [''], parentheses: 0 }];
  const append = (text: string): void => {
    const innermost = open[open.length - 1].arguments;
    innermost[innermost.length - 1] += text;
  };
  let isStandard = false;
  for (const token of marked.match(TOKEN) ?? []) {
    const current = open[open.length - 1];
    const inArguments = open.length > 1 && current.parentheses === 0;
    if (token.endsWith('<') && !/^operator\W/.test(token)) {
      open.push({ name: token.slice(0, -1), isStandard, arguments: [''], parentheses: 0 });
    } else if (token === '>' && inArguments) {
      open.pop();
      append(close(current));
    } else if (token === ', ' && inArguments) {
      current.arguments.push('');
    } else if (token !== MARK) {
      current.parentheses += Number(token === '(') - Number(token === ')');
      append(token);
    }
    isStandard = token === MARK;
  }
  // A comparison within a template argument leaves a bracket open.
  if (open.length > 1) return name;
  return open[0].arguments[0].replace(/\b(w?)(\w+)::(~?)basic_\2\b/g, '$1$2::$3$1$2');
}

const MARK = '\0';

interface Template {
  readonly name: string;
  readonly isStandard: boolean;
  readonly arguments: string[];
  parentheses: number;
}

function close({ name, isStandard, arguments: given }: Template): string {
  const kept = given.map((argument) => argument.trimEnd());
  if (!isStandard) return instance(name, kept);
  const defaults = DEFAULTS.find(([pattern]) => pattern.test(name))?.[1](kept[0], kept[1] ?? '') ?? [];
  while (kept.length > 1 && kept.at(-1) === defaults[kept.length - 1]) kept.pop();
  const prefix = CHARACTER_PREFIXES.get(kept[0]);
  if (name.startsWith('basic_') && kept.length === 1 && prefix !== undefined)
    return prefix + name.slice('basic_'.length);
  if (name === '__normal_iterator' && kept.length === 2) {
    return `${kept[1]}::${kept[0].endsWith(' const*') ? 'const_' : ''}iterator`;
  }
  if (/^_List_(const_)?iterator$/.test(name)) return `${instance('list', kept)}::${name.slice('_List_'.length)}`;
  return instance(name, kept);
}

/** With the demangler's space between closing brackets. */
function instance(name: string, templateArguments: readonly string[]): string {
  const text = templateArguments.join(', ');
  return `${name}<${text}${text.endsWith('>') ? ' ' : ''}>`;
}
