import { isGeneratedImage, type NamedAddress, type SymbolDescription } from '../model/image.ts';
import { isSharedName, sharersOf } from '../model/shared-name.ts';
import { frameName } from './frames.ts';
import type { FunctionAt, Location, ProfileImage, ProfileSymbol } from './profile.ts';

export interface SymbolChoice {
  demangle(name: string): string;
  /** Told of names before `demangle` is, for what is quicker to do for many at once. */
  prepare?(names: readonly string[]): void;
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
}

const LABELS = { unnamed: '(no symbols)', truncated: '[truncated]' };

/** A C++ function also answers to its name without the parameters. */
export function answersTo(asked: string, linkageName: string, name: string): boolean {
  return asked === linkageName || asked === name || name.startsWith(`${asked}(`);
}

/** Makes one ProfileSymbol for each function of each image. */
export class SymbolRegistry {
  private readonly choice: SymbolChoice;
  private readonly byImage = new Map<ProfileImage, Map<string, ProfileSymbol>>();
  private readonly byDescription = new Map<SymbolDescription, ProfileSymbol>();
  private readonly functions = new Map<Location, readonly FunctionAt[]>();
  private count = 0;

  constructor(choice: SymbolChoice) {
    this.choice = choice;
  }

  /** Call it before asking for the symbols of these addresses. */
  prepare(addresses: Iterable<NamedAddress>): void {
    const names = new Set<string>();
    for (const { symbol, inlined } of addresses) {
      if (symbol) names.add(symbol.name);
      for (const { name } of inlined) names.add(name);
    }
    this.choice.prepare?.([...names]);
  }

  of(image: ProfileImage, description: SymbolDescription | undefined): ProfileSymbol {
    if (!description) return this.label(image, 'unnamed');
    let symbol = this.byDescription.get(description);
    if (symbol?.image !== image) {
      symbol = this.intern(image, 'function', description.name, description);
      this.byDescription.set(description, symbol);
    }
    return symbol;
  }

  label(image: ProfileImage, kind: keyof typeof LABELS): ProfileSymbol {
    return this.intern(image, kind, LABELS[kind]);
  }

  functionsAt(location: Location): readonly FunctionAt[] {
    let functions = this.functions.get(location);
    if (!functions) {
      const { image, inlined } = location;
      const symbols = [...inlined.map(({ name }) => this.intern(image, 'inlined', name)), location.symbol];
      const positions = [location.position, ...inlined.map(({ callSite }) => callSite)];
      functions = symbols.map((symbol, depth) => ({ symbol, position: positions[depth] })).reverse();
      this.functions.set(location, functions);
    }
    return functions;
  }

  private intern(
    image: ProfileImage,
    kind: ProfileSymbol['kind'],
    linkageName: string,
    description?: SymbolDescription,
  ): ProfileSymbol {
    const symbols = this.byImage.get(image) ?? new Map<string, ProfileSymbol>();
    this.byImage.set(image, symbols);
    // A JIT compiles a function again and again, and its versions are one function to the reader.
    const key = `${kind} ${isGeneratedImage(image.description) ? '' : description?.offset} ${linkageName}`;
    const known = symbols.get(key) as { description?: SymbolDescription } | undefined;
    if (known && description?.position && !known.description?.position) known.description = description;
    if (known) return known as ProfileSymbol;
    const name = this.choice.demangle(linkageName);
    const listed = this.isListed({ kind, image, name, linkageName });
    const symbol = { id: this.count++, kind, image, name, linkageName, description, listed };
    symbols.set(key, symbol);
    return symbol;
  }

  private isListed(symbol: Pick<ProfileSymbol, 'kind' | 'image' | 'name' | 'linkageName'>): boolean {
    const { name, linkageName } = symbol;
    const sharers = isSharedName(linkageName) ? sharersOf(linkageName) : [];
    const isMeant = (asked: string): boolean =>
      asked === frameName(symbol) ||
      answersTo(asked, linkageName, name) ||
      sharers.some((it) => answersTo(asked, it, this.choice.demangle(it)));
    const { include, exclude } = this.choice;
    return (include?.some(isMeant) ?? true) && !exclude?.some(isMeant);
  }
}
