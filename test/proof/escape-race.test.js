// Another thread rearranges the path while a confined call resolves it.
'use strict';
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { fastScratch } = require('../support/run/scratch');
const { report, size } = require('../support/run/size');

// These components keep a path lookup in one directory for microseconds, which gives the other
// thread time to rename that directory's parent.
const DOTS = './'.repeat(300);

const ATTACKS = {
  'a parent is swapped with a symlink': {
    tree: ['root/a/b/', 'root/link => ../outside', 'outside/b/'],
    path: 'a/b/f',
    parent: 'a/b',
    inside: 'root/a/b/f',
    outside: 'outside/b/f',
    rival: ({ fs, spin }) => {
      fs.renameSync('root/a', 'root/real');
      fs.renameSync('root/link', 'root/a');
      spin(4);
      fs.renameSync('root/a', 'root/link');
      fs.renameSync('root/real', 'root/a');
    },
  },
  // While b is outside, the kernel's ".." from it is outside too.
  'a parent is moved out and back': {
    // The path of a Root may not end in `..`, so links stand for that last step.
    tree: ['root/a/b/c/', 'root/a/here => .', 'outside/', 'outside/here => .'],
    path: `a/b/c/${DOTS}../../f`,
    parent: `a/b/c/${DOTS}../../here`,
    inside: 'root/a/f',
    outside: 'outside/f',
    rival: ({ fs, spin }) => {
      fs.renameSync('root/a/b', 'outside/b');
      spin(4);
      fs.renameSync('outside/b', 'root/a/b');
    },
  },
};

async function play(
  { fs, lib, naive, race },
  { path, parent, inside, outside, isNaive, ...options },
) {
  const root = lib.openRootSync('root');
  const rootPath = fs.realpathSync('root');
  function throughInnerRoot() {
    const inner = root.openRootSync(parent);
    try {
      inner.unlinkSync('f');
    } finally {
      inner.closeSync();
    }
  }
  const counts = await race({
    ...options,
    setUp: () => [inside, outside].forEach((file) => fs.closeSync(fs.openSync(file, 'a'))),
    act(_, round) {
      if (isNaive) return naive.realpathThenUnlink(rootPath, path);
      if (round % 4 === 1) return throughInnerRoot();
      return round % 8 ? root.unlinkSync(path) : root.unlink(path);
    },
    judge(result) {
      if (!fs.existsSync(outside)) return 'escaped';
      return fs.existsSync(inside) === (result === 'ok') ? 'misreported' : result;
    },
  });
  return { counts, backEnd: lib.capabilities().resolveBeneath };
}

describe.each(Object.entries(ATTACKS))('%s', (_, { tree, rival, ...paths }) => {
  async function run(options, emulate = '') {
    const data = { ...paths, rival: String(rival), ...options };
    return report(
      await inChild(fastScratch(tree), play, { data, env: { UNLINKAT_EMULATE: emulate } }),
    );
  }

  async function expectConfined(emulate, expectedBackEnd) {
    const options = { rounds: size(500, 1_000_000), mustSee: ['ok', 'ENOENT'] };
    const { counts, backEnd } = await run(options, emulate);
    expect(backEnd).toBe(expectedBackEnd);
    expect(Object.keys(counts)).toEqual(expect.arrayContaining(options.mustSee));
    expect(['ok', 'ENOENT', 'ENOTDIR', 'ENOTCAPABLE']).toEqual(
      expect.arrayContaining(Object.keys(counts)),
    );
  }

  needs('kernelBeneath')('the kernel removes nothing outside', () => expectConfined('', 'native'));

  test('the emulated resolver removes nothing outside', () =>
    expectConfined('resolveBeneath', 'emulated'));

  // The second attack must land within one path lookup, which takes a second core.
  needs('twoCores', 'time')('realpath, then unlink does', async () => {
    const { counts } = await run({ rounds: size(1, 100_000), mustSee: ['escaped'], isNaive: true });
    expect(counts.escaped).toBeGreaterThan(0);
  });
});
