import { printable } from './printable.ts';

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&apos;',
};

/** For content and attribute values alike. Characters that XML cannot hold are spelled out or replaced. */
export function escapeXml(text: string): string {
  return printable(text).replace(/[&<>"'\ufffe\uffff]|\p{Surrogate}/gu, (character) => ENTITIES[character] ?? '\ufffd');
}
