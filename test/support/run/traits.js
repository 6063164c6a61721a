// What the file systems that hold the tests' directories do. Each trait is found by trying it.
'use strict';
const fs = require('node:fs');
const { fastScratch, scratch } = require('./scratch');

/** True if `probe` is true in both scratch directories. */
function trait(probe) {
  let answer;
  const tryIn = (make) => {
    try {
      return probe(make());
    } catch {
      return false;
    }
  };
  return () => (answer ??= [scratch, fastScratch].every(tryIn));
}

function holdsBoth(directory, names) {
  const paths = names.map((name) => Buffer.concat([Buffer.from(`${directory}/`), name]));
  for (const path of paths) fs.writeFileSync(path, '');
  const listed = fs.readdirSync(directory, 'buffer');
  return names.every((name) => listed.some((one) => one.equals(name)));
}

/** Whether a new file on disk can get the inode number of one that was just removed. */
function reusesInodes() {
  const file = `${scratch()}/f`;
  const numbers = Array.from({ length: 20 }, () => {
    fs.writeFileSync(file, '');
    const { ino } = fs.statSync(file, { bigint: true });
    fs.unlinkSync(file);
    return ino;
  });
  return new Set(numbers).size < numbers.length;
}

const TMPFS_MAGIC = 0x01021994;
const hasTmpfs = () => fs.statfsSync(process.env.SCRATCH_IN_MEMORY).type === TMPFS_MAGIC;

module.exports = {
  hasTmpfs,
  reusesInodes,
  takesAnyBytes: trait((at) => holdsBoth(at, [Buffer.from([0xff]), Buffer.from([0xe8, 0xaa])])),
  tellsFormsApart: trait((at) =>
    holdsBoth(
      at,
      ['\u00e9', 'e\u0301'].map((n) => Buffer.from(n)),
    ),
  ),
  /** Wine gives the time of the last write instead. */
  knowsBirths: trait((at) => (fs.utimesSync(at, 4e9, 4e9), fs.statSync(at).birthtimeMs < 4e12)),
  /** Under Wine a file counts as read once it has been opened or looked at. */
  keepsAtimes: trait((at) => {
    fs.writeFileSync(`${at}/f`, '');
    fs.utimesSync(`${at}/f`, 1e9, 1e9);
    return fs.lstatSync(`${at}/f`).atimeMs === 1e12;
  }),
  hasJunctions: trait(
    (at) => (fs.symlinkSync(at, `${at}/l`, 'junction'), fs.lstatSync(`${at}/l`).isSymbolicLink()),
  ),
};
