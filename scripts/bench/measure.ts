// Runs a row's contenders in many short rounds, each on a fresh input, and checks that it is gone.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Sample {
  ms: number;
  megabytes?: number;
  stall?: number;
}

/** It is timed, unless it returns a sample of its own. */
export type Contender = (
  paths: string[],
  directory: string,
) => Sample | Promise<unknown> | undefined;

export interface Row {
  name: string;
  setUp: (directory: string, contender: string) => string[];
  /** The first is the one that ratios refer to. */
  contenders: Record<string, Contender>;
  /** The part of the usual rounds that it gets, for a row that is slow. */
  share?: number;
  isOnDisk?: true;
}

export interface Result {
  work: string;
  contender: string;
  ms: number;
  /** The median of its time over the first contender's in the same round, and its 95% interval. */
  ratio: number;
  low: number;
  high: number;
  stall: number;
  megabytes: number;
}

const ascending = (values: number[]): number[] => values.toSorted((a, b) => a - b);

export function median(values: number[]): number {
  const middle = (values.length - 1) / 2;
  const sorted = ascending(values);
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

/** By the sign test, which assumes no shape of the noise. */
function interval(values: number[]): { low: number; high: number } {
  const rank = Math.max(0, Math.floor(values.length / 2 - 0.98 * Math.sqrt(values.length)));
  const sorted = ascending(values);
  return { low: sorted[rank] ?? NaN, high: sorted.at(-1 - rank) ?? NaN };
}

async function time(action: () => ReturnType<Contender>): Promise<Sample> {
  let stall = 0;
  let lastTurn = performance.now();
  const turn = (): void => {
    stall = Math.max(stall, performance.now() - lastTurn);
    lastTurn = performance.now();
  };
  // A faster timer takes a measurable share of the cores from the work.
  const timer = setInterval(turn, 10);
  const start = performance.now();
  const result = action();
  const value: unknown = result instanceof Promise ? await result : result;
  const ms = performance.now() - start;
  turn();
  clearInterval(timer);
  if (typeof value === 'object' && value !== null && 'ms' in value) return value as Sample;
  return result instanceof Promise ? { ms, stall } : { ms };
}

async function sample(
  row: Row,
  name: string,
  contender: Contender,
  scratch: string,
): Promise<Sample> {
  const parent = fs.mkdtempSync(`${scratch}/run`);
  const directory = `${parent}/input`;
  const paths = row.setUp(directory, name);
  // Or the writing back of the input would be timed too.
  spawnSync('sync', process.platform === 'linux' ? ['-f', scratch] : []);
  globalThis.gc?.();
  await sleep(20);
  const result = await time(() => contender(paths, directory));
  const left = paths.find((path) => fs.existsSync(path));
  if (left !== undefined) throw new Error(`${name} left ${left}`);
  fs.rmSync(parent, { recursive: true });
  return result;
}

export async function measure(row: Row, rounds: number, scratch: string): Promise<Result[]> {
  const order = Object.entries(row.contenders).map(([name, contender]) => {
    return { name, contender, samples: [] as Sample[] };
  });
  // Round 0 warms up. The order alternates, since whoever follows another pays for its garbage.
  for (let round = 0; round <= Math.ceil(rounds * (row.share ?? 1)); round++) {
    for (const { name, contender, samples } of round % 2 ? order : order.toReversed()) {
      const result = await sample(row, name, contender, scratch);
      if (round > 0) samples.push(result);
    }
    process.stderr.write('.');
  }

  return order.map(({ name, samples }) => {
    const typical = (key: keyof Sample): number => median(samples.flatMap((one) => one[key] ?? []));
    const ratios = samples.map(({ ms }, round) => ms / (order[0]?.samples[round]?.ms ?? NaN));
    return {
      work: row.name,
      contender: name,
      ms: typical('ms'),
      ratio: median(ratios),
      ...interval(ratios),
      stall: typical('stall'),
      megabytes: typical('megabytes'),
    };
  });
}
