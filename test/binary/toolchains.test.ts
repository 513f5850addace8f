import { expect, test } from 'vitest';
import { ElfFile } from '../../src/binary/elf/elf-file.ts';
import { cannotBuild, compile, EXPECTED, MARKS, nameMarks, summary } from './programs.ts';

const GC = '-ffunction-sections -Wl,--gc-sections';
const dropObjects = 'rm *.dwo';
const dwz = (flags) => `cp program twin && dwz ${flags} -m shared.debug program twin`;

// `has` is a section which shows that the toolchain did what the row is about.
const BUILDS = [
  ...['bfd', 'gold', 'lld', 'mold'].flatMap((linker) =>
    ['-pie', '-no-pie', GC, `${GC} -gdwarf-4`].map((flags) => ({
      flags: `-fuse-ld=${linker} ${flags}`,
      needs: [`ld.${linker}`],
    })),
  ),
  { flags: '-static' },
  { flags: '-static-pie' },
  { flags: `-Wl,-z,noseparate-code ${GC}` },
  { flags: '-flto' },
  { flags: '-flto -gdwarf-4 -flto-partition=max' },
  { flags: '-O0' },
  { flags: '-gdwarf-2' },
  { flags: '-gdwarf-3' },
  { flags: '-gdwarf-4 -fdebug-types-section', has: '.debug_ranges' },
  { flags: '-gdwarf-5', has: '.debug_rnglists' },
  { flags: '-gdwarf-4 -gdwarf64' },
  { flags: '-gdwarf-5 -gdwarf64 -gno-as-loc-support' },
  { flags: '-g', next: 'objcopy --remove-section=.debug_aranges program' },
  { flags: '-gz=zlib' },
  { flags: '-gz=zlib-gnu', has: '.zdebug_info' },
  { flags: '-g', next: 'objcopy --compress-debug-sections=zstd program' },
  { flags: '-gsplit-dwarf -gdwarf-4', has: '.debug_addr' },
  { flags: `-gsplit-dwarf -gdwarf-5 ${GC}`, has: '.debug_addr' },
  { flags: '-gsplit-dwarf -gdwarf-5 -gdwarf64' },
  { flags: '-gsplit-dwarf -gdwarf-4', next: `dwp -e program && ${dropObjects}`, needs: ['dwp'] },
  { flags: '-g', next: 'dwz program', needs: ['dwz'] },
  { flags: '-gdwarf-4', next: dwz(''), needs: ['dwz'], has: '.gnu_debugaltlink' },
  { flags: '-g', next: dwz('--dwarf-5'), needs: ['dwz'], has: '.debug_sup' },
  ...[
    { flags: `-gdwarf-4 ${GC}` },
    { flags: `-gdwarf-5 ${GC}`, has: '.debug_str_offsets' },
    { flags: `-gdwarf-5 -gdwarf64 ${GC} -fuse-ld=lld`, needs: ['ld.lld'] },
    { flags: '-flto=thin -fuse-ld=lld', needs: ['ld.lld'] },
    { flags: '-gdwarf-5 -fbasic-block-sections=all' },
    {
      flags: '-c -gsplit-dwarf -gdwarf-5 -ffunction-sections',
      next: `clang *.o -o program && llvm-dwp *.dwo -o program.dwp && ${dropObjects}`,
      needs: ['llvm-dwp'],
    },
  ].map((build) => ({ ...build, compiler: 'clang' })),
];

for (const { flags, next, needs = [], has = '.text', compiler = 'gcc' } of BUILDS) {
  test.skipIf(cannotBuild(compiler, ...needs))(
    `the same names, lines and inlined calls: ${compiler} ${flags} ${next ?? ''}`,
    () => {
      const { path, run } = compile(`-g ${flags}`, undefined, compiler);
      if (next) run(next);
      const { named, warnings } = nameMarks(path, MARKS);
      expect(ElfFile.open(path).section(has)).toBeDefined();
      expect(warnings).toEqual([]);
      expect(named.map(summary)).toEqual(EXPECTED);
    },
  );
}

test.skipIf(cannotBuild()).each(['-gdwarf-4', `-gdwarf-5 ${GC}`])('line tables alone give lines: %s', (flags) => {
  const { path, run } = compile(`-g ${flags}`);
  run('objcopy --remove-section=.debug_info --remove-section=.debug_abbrev program');
  const { named, warnings } = nameMarks(path, MARKS);
  expect(warnings).toEqual([]);
  expect(named.map(summary)).toEqual(EXPECTED.map((expected) => ({ ...expected, inlined: [] })));
});
