import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { chart } from './chart';
import { measure, type Result } from './measure';
import { allRows } from './rows';

const USAGE = `Usage: npm run bench -- [directory] [--disk <directory>] [--runs 20] [--only <pattern>] [--json] [--svg <file>]
It works in a new folder inside the directory, by default the system's temporary one. The rows
"on a disk" do so inside --disk, by default /var/tmp.`;

function refuse(problem: string): never {
  console.error(`${problem}\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        runs: { type: 'string' },
        disk: { type: 'string', default: '/var/tmp' },
        only: { type: 'string' },
        json: { type: 'boolean' },
        svg: { type: 'string' },
      },
    });
    const runs = Number(values.runs ?? 20);
    if (!Number.isInteger(runs) || runs < 1) refuse('--runs must be a whole number from 1');
    const only = new RegExp(values.only ?? '');
    const parent = path.resolve(process.env.INIT_CWD ?? '.', positionals[0] ?? os.tmpdir());
    const scratch = fs.mkdtempSync(path.join(parent, 'unlinkat-bench-'));
    const disk = path.resolve(process.env.INIT_CWD ?? '.', values.disk);
    const onDisk = fs.mkdtempSync(path.join(disk, 'unlinkat-bench-'));
    return { ...values, runs, only, parent, scratch, disk, onDisk };
  } catch (error) {
    return refuse((error as Error).message);
  }
}

function printTable(results: Result[]): void {
  const fixed = (value: number, digits: number): string =>
    Number.isNaN(value) ? '' : value.toFixed(digits);
  const lines = results.map((one, index) => {
    const isFirst = one.work !== results[index - 1]?.work;
    return [
      isFirst ? one.work : '',
      one.contender,
      fixed(one.ms, 1),
      isFirst ? '' : fixed(one.ratio, 2),
      isFirst ? '' : `${fixed(one.low, 2)}-${fixed(one.high, 2)}`,
      fixed(one.stall, 1),
      fixed(one.megabytes, 0),
    ];
  });
  const heading = ['work', 'contender', 'ms', 'ratio', '95%', 'stall ms', 'peak MB'];
  for (const [work = '', contender = '', ...cells] of [heading, ...lines]) {
    console.log(work.padEnd(44) + contender.padEnd(18) + cells.map((c) => c.padStart(13)).join(''));
  }
  console.log("\nMedians. A ratio is the time over the first contender's in the same round.");
}

async function main(): Promise<void> {
  const { runs, only, json, svg, parent, scratch, disk, onDisk } = readOptions();
  const setting = {
    node: process.version,
    system: `${os.type()} ${os.release()}`,
    cpu: `${os.availableParallelism()} x ${os.cpus()[0]?.model}`,
    directory: parent,
    disk,
    runs,
  };
  const results: Result[] = [];
  try {
    for (const row of allRows(scratch).filter(({ name }) => only.test(name))) {
      process.stderr.write(`${row.name} `);
      results.push(...(await measure(row, runs, row.isOnDisk ? onDisk : scratch)));
      process.stderr.write('\n');
    }
  } finally {
    execFileSync('rm', ['-rf', scratch, onDisk]);
  }
  if (results.length === 0) refuse(`No row matches ${only}`);
  if (svg) fs.writeFileSync(svg, chart(results, `Node ${process.versions.node}`));
  if (json) return console.log(JSON.stringify({ ...setting, results }, null, 2));
  const facts = Object.entries(setting).map((pair) => pair.join(': '));
  console.log(`\n${facts.join(', ')}\n`);
  printTable(results);
}

void main();
