type Demangler = (mangled: string) => string | null;

/** Loaded at the first C++ name; `null` if the machine has no C++ library. */
let demangler: Demangler | null | undefined;

/** Demangles with the C++ runtime's own demangler, which is also that of binutils and so of OProfile. */
export function demangleItanium(mangled: string): string | undefined {
  if (demangler === undefined) demangler = load();
  return demangler?.(mangled) ?? undefined;
}

function load(): Demangler | null {
  try {
    const koffi: typeof import('koffi') = require('koffi');
    const cxaDemangle = koffi
      .load('libstdc++.so.6')
      .func('__cxa_demangle', koffi.disposable('str'), ['str', 'void *', 'void *', 'void *']);
    return (mangled) => cxaDemangle(mangled, null, null, null);
  } catch {
    return null;
  }
}
