// Draws the main ratios of a run as SVG, on a logarithmic scale so that a loss looks like a win's
// mirror.
import type { Result } from './measure';

/** [work, contender, label] */
const BARS = [
  ['on a disk, rm of the tree', 'fs', 'disk: 22,408 files, beside fs.promises.rm'],
  ['on a disk, rm of node_modules', 'fs', 'disk: node_modules, beside fs.promises.rm'],
  ['on a disk, rm of the tree', 'rmz', 'disk: 22,408 files, beside rmz'],
  ['on a disk, rm of node_modules', 'rmz', 'disk: node_modules, beside rmz'],
  ['rm of the tree', 'fs', 'tmpfs: 22,408 files, beside fs.promises.rm'],
  ['rm of the tree, with keep', 'rimraf', 'the same with keep, beside rimraf with filter'],
  ['rm of the tree', 'rmz', 'tmpfs: 22,408 files, beside rmz'],
  ['unlink, 20,000 at once', 'fs', 'unlink, 20,000 at once, beside fs'],
  ['unlink, awaited one by one', 'fs', 'unlink, one by one, beside fs'],
  ['unlinkSync', 'fs', 'unlinkSync, beside fs'],
  ['funlinkatSync', 'fs.unlinkSync', 'funlinkatSync, beside fs.unlinkSync'],
] as const;

const ROW = 26;
const TOP = 44;

const xOf = (ratio: number): number => Math.round(500 + 56 * Math.log2(ratio));

function text(x: number, y: number, anchor: string, content: string): string {
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;
}

export function chart(results: Result[], title: string): string {
  const bars = BARS.flatMap(([work, contender, label]) => {
    const result = results.find((one) => one.work === work && one.contender === contender);
    return result ? [{ ...result, label }] : [];
  });
  const bottom = TOP + ROW * bars.length;
  const grid = [0.25, 0.5, 1, 2, 4, 8, 16].flatMap((ratio) => [
    `<path d="M${xOf(ratio)} ${TOP - 6}V${bottom}" stroke="${ratio === 1 ? '#444' : '#ddd'}"/>`,
    text(xOf(ratio), bottom + 16, 'middle', `${ratio}×`),
  ]);
  const rows = bars.flatMap(({ label, ratio, low, high }, index) => {
    const y = TOP + ROW * index + 9;
    return [
      text(300, y + 4, 'end', label),
      `<path d="M${xOf(1)} ${y}H${xOf(ratio)}" stroke="${ratio < 1 ? '#d9822b' : '#2b7bba'}" stroke-width="16"/>`,
      `<path d="M${xOf(low)} ${y}H${xOf(high)}" stroke="#222"/>`,
      text(xOf(Math.max(high, 1)) + 6, y + 4, 'start', ratio.toFixed(2)),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 790 ${bottom + 26}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(395, 20, 'middle', `The peer's time over ours, with its 95% interval (${title})`),
    ...grid,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
