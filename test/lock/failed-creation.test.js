// What is left if `lock` fails while it creates its file.
'use strict';
const { list } = require('../support/inputs/tree');
const { inChild } = require('../support/process/child');
const { needs } = require('../support/run/needs');
const { scratch } = require('../support/run/scratch');

test.each([0, 1])('with %i descriptors free it is EMFILE, and no file is left', async (free) => {
  const directory = scratch();
  async function lockTwice({ lib, outcome, outcomeSync, takeDescriptors }, free) {
    const file = `${process.cwd()}/f`;
    takeDescriptors(free);
    return [outcomeSync(() => lib.lockSync(file)), await outcome(lib.promises.lock(file))];
  }
  const codes = await inChild(directory, lockTwice, { data: free, descriptorLimit: 64 });
  expect([codes, list(directory)]).toEqual([['EMFILE', 'EMFILE'], []]);
});

async function lockUnder(rules, options, tree = []) {
  const directory = scratch(tree);
  const code = await inChild(
    directory,
    ({ inject, lib, outcomeSync }, { rules, options }) => {
      inject(...rules);
      return outcomeSync(() => lib.lockSync('f', options));
    },
    { faults: true, data: { rules, options } },
  );
  return [code, list(directory)];
}

// FreeBSD's host files call fchmodat, which cannot be injected.
needs('faults', 'linuxHost')('after a failed fchmod no file is left', async () => {
  expect(await lockUnder(['fchmod@1+=EPERM'], { mode: 0o666 })).toEqual(['EPERM', []]);
});

needs('faults').each([
  ['fails once: the new file goes', ['flock:lock@1=ENOLCK'], {}, [], []],
  ['fails once: a file that was there stays', ['flock:lock@1=ENOLCK'], {}, ['f'], ['f']],
  [
    'fails once: a file that is never to go stays',
    ['flock:lock@1=ENOLCK'],
    { removeOnRelease: false },
    [],
    ['f'],
  ],
  [
    'fails once: a file that was written to stays',
    ['flock:lock@1=sh echo x >f', 'flock:lock@1=ENOLCK'],
    {},
    [],
    ['f'],
  ],
  [
    'fails once: a successor stays',
    ['flock:lock@1=replace g f', 'flock:lock@1=ENOLCK'],
    {},
    ['g'],
    ['f'],
  ],
  [
    'always fails: the file stays, since someone may hold it',
    ['flock:lock@1+=ENOLCK'],
    {},
    [],
    ['f'],
  ],
])('flock %s', async (_, rules, options, tree, left) => {
  expect(await lockUnder(rules, options, tree)).toEqual(['ENOLCK', left]);
});

needs('faults', 'linuxHost')(
  "if the clean-up leaves another's file aside, keptAs says where",
  async () => {
    const directory = scratch(['g', 'h']);
    const { code, keptAs } = await inChild(
      directory,
      ({ inject, lib }) => {
        inject(
          'flock:lock@1=ENOLCK',
          'renameat2:f@1=replace g f',
          'renameat2:.unlinkat-@1=move h f',
        );
        try {
          lib.lockSync('f');
        } catch (error) {
          return { ...error };
        }
      },
      { faults: true },
    );
    expect([code, list(directory)]).toEqual(['ENOLCK', [keptAs, 'f']]);
  },
);
