import { describe, expect, test } from 'vitest';
import { CELL, TIMER } from '../support/made-session.ts';
import { lacks, outside } from '../support/tools.ts';
import { reportsOn } from './reports.ts';

const query = (xml, path) => outside('xmllint', ['--xpath', path, '-'], { input: xml }).trimEnd();

describe.skipIf(lacks('xmllint'))('XML, as libxml2 reads it', () => {
  test('holds any name as text', () => {
    const name = 'operator<<"&\'</symbol>]]>';
    const { text } = reportsOn([{ stack: [{ name, image: '/a&b\x01\uffff.so', file: '/<x>.c', line: 3 }] }]);
    const xml = text('-X', '-d', '-g', '-e', '"<');
    expect(query(xml, 'string(//symboldata/@name)')).toBe(name);
    expect(query(xml, 'string(//symboldata/@file)')).toBe('/<x>.c');
    expect(query(xml, 'string(//module/@name)')).toBe('/a&b\\x01\ufffd.so');
  });

  test('shows threads, CPUs and events at once', () => {
    const events = [TIMER, { ...TIMER, name: 'cpu/event=0x3c/', unitMask: 2 }];
    const samples = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => {
      return { stack: ['main', 'f'], tgid: 5, tid: 5 + (bits & 1), cpu: bits & 2, event: bits >> 2, count: 1 << bits };
    });
    const xml = reportsOn(samples, { events }).text('-X', '-c');
    const inClass = 'count[@class = //class[@cpu=2 and @event=1 and @mask=2]/@name]';
    expect(query(xml, `string(//thread[@tid=6]/${inClass})`)).toBe('128');
    expect(query(xml, `string(//process[@pid=5]/${inClass})`)).toBe('192');
    expect(query(xml, 'sum(//callers//count)')).toBe('255');
    expect(query(xml, 'count(//symbol[not(@idref = //symboldata/@id)])')).toBe('0');
    expect(query(xml, 'concat(/profile/@separatedcpus, " ", //eventsetup[2]/@eventname)')).toBe('3 cpu_event_0x3c_');
  });

  test('holds calls and addresses together', () => {
    const xml = reportsOn([{ stack: ['main', 'f'], count: 7 }]).text('-X', '-c', '-d', '-n');
    expect(query(xml, 'concat(sum(//callers//count), " ", sum(//detaildata/count))')).toBe('7 7');
  });

  test('says that a Cell was simulated', () => {
    const xml = reportsOn([{ stack: ['f'] }], { run: { machine: CELL } }).text('-X');
    expect(query(xml, 'concat(/profile/@processor, /comment())')).toMatch(/^cell-be .*simulated/);
  });
});
