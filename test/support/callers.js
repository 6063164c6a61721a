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

const forms = FORMS.map((form) => [`${form} form`, byPath(lib, form)]);

/** Rows of [title, (name, directory, path, options) => promise]. These need no jest. */
const addonCallers = [...forms, ['Root, promise', inRoot('')], ['Root, sync', inRoot('Sync')]];

/** The same rows for every back end that this system can run. */
function callers(jest) {
  if (process.platform === 'win32') return forms;
  const windows = loadAsWindows(jest);
  return [
    ...addonCallers,
    ...FORMS.map((form) => [`as on Windows, ${form} form`, byPath(windows, form)]),
  ];
}

module.exports = { addonCallers, callers };
