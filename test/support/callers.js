// Every way to call rm and emptyDir, for one table of cases to run through.
'use strict';
const lib = require('unlinkat');
const { FORMS, formsOf, loadAsWindows } = require('./forms');

const byPath = (library, form) => (name, directory, path, options) =>
  formsOf(library)[form](name, path && `${directory}/${path}`, options);

const inRoot = (suffix) => async (name, directory, path, options) => {
  const root = lib.openRootSync(directory);
  try {
    await root[name + suffix](path, options);
  } finally {
    await root.close();
  }
};

/** Rows of [title, (name, directory, path, options) => promise]. */
function callers(jest) {
  const own = FORMS.map((form) => [`${form} form`, byPath(lib, form)]);
  if (process.platform === 'win32') return own;
  const windows = loadAsWindows(jest);
  return [
    ...own,
    ['Root, promise', inRoot('')],
    ['Root, sync', inRoot('Sync')],
    ...FORMS.map((form) => [`as on Windows, ${form} form`, byPath(windows, form)]),
  ];
}

module.exports = { callers };
