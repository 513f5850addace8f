// Keeps many parts of Node busy for as many rounds as the argument says, and prints the seconds.
const { deflateSync } = require('node:zlib');
const { inspect } = require('node:util');

const records = Array.from({ length: 5000 }, (_, id) => ({ id, name: `item ${id * 7919}`, tags: [id % 7, id % 11] }));
const start = performance.now();
for (let round = 0; round < Number(process.argv[2]); round++) {
  const text = JSON.stringify(records);
  const counts = new Map();
  for (const word of text.match(/\w+/g)) counts.set(word, (counts.get(word) ?? 0) + 1);
  inspect(JSON.parse(text).sort((a, b) => a.name.localeCompare(b.name)));
  deflateSync(text);
}
console.log((performance.now() - start) / 1000);
