// Judges one run. What has gone is taken from the disk, by lstat. The log of the call's steps serves
// only to tell whether a loss is one of the exceptions that docs/guarantees.md lists.
// fixture.js explains the labels (`top/…`, `out/…`, `other/…`), and calls.js the fields of a call.
'use strict';
const { posix } = require('node:path');
const { isWithin } = require('../../support/inputs/tree');
const { awayAfter, isFailure, movesDirectory } = require('./events');
const { twinOf } = require('./fixture');

/** The outcomes that the manual allows, under the names by which they are counted. */
const ALLOWED = {
  unconfined: 'a path that is not confined has followed a symlink',
  movedOut: 'a directory was moved out after the call had opened it',
  lastRmdir: 'the last rmdir has taken a file, link or empty directory',
  verdict: 'a file was replaced between the comparison and the unlink',
  directory: 'funlinkat: an empty directory was swapped in before the rmdir',
  noRename: 'funlinkat: the rename was impossible, and a file was swapped in before the unlink',
  placeholder: 'funlinkat: a file was renamed over the placeholder',
  keptAside: 'funlinkat: an entry stays aside, and keptAs says where',
};

const REMOVALS = ['unlink', 'rmdir', 'funlinkat'];

class Judgement {
  /** Broken guarantees, as sentences. */
  faults = [];
  /** The values of `ALLOWED` that this run needed. */
  exceptions = new Set();

  constructor({ call, mode, events, record, fixture }) {
    Object.assign(this, { call, mode, record, fixture });
    this.events = events.filter((event) => !isFailure(event) && event.step <= record.steps.length);
    this.failingStep = events.find(isFailure)?.step;
    this.hasFailingStep = this.failingStep !== undefined;
    this.target = posix.join('top', call.target);
    this.name = posix.basename(call.changed);

    for (const entry of record.gone) this.#checkLoss(entry);
    if (record.code === 'ok') this.#checkSuccess();
    else this.#checkFailure();
    this.#checkNothingIsHidden();
  }

  /** Counts the exception, and returns true. */
  #allow(exception) {
    this.exceptions.add(ALLOWED[exception]);
    return true;
  }

  /** The number of the last step before step `end` that satisfies `test`, or 0. */
  #lastStep(test, end = Infinity) {
    return this.record.steps.findLastIndex((step, index) => index + 1 < end && test(step)) + 1;
  }

  #removalOf({ inode }) {
    return this.#lastStep((step) => REMOVALS.includes(step.call) && step.inode === inode);
  }

  #checkLoss(entry) {
    const { label, linkTarget } = entry;
    const isOutside = label.startsWith('out') && !linkTarget;
    if (isOutside && !this.#mayFollowLinkTo(label)) {
      this.faults.push(`${label} has gone, which is outside`);
    } else if (!this.#mayGo(entry, isOutside ? twinOf(this.target) : this.target)) {
      this.faults.push(`${label} has gone, which is not what the call was to remove`);
    } else if (isOutside) {
      this.#allow('unconfined');
    } else if (this.#wasMovedOut(entry)) {
      this.#allow('movedOut');
    }
  }

  /** Only a directory before the path's last name counts, and never the call's own. */
  #mayFollowLinkTo(label) {
    const isOnPath = (event) => event.label !== 'top' && this.target.startsWith(`${event.label}/`);
    const wasSwapped = this.events.some((event) => event.verb === 'swap' && isOnPath(event));
    return !this.call.isConfined && wasSwapped && isWithin(label, twinOf(this.target));
  }

  #wasMovedOut(entry) {
    const removal = this.#removalOf(entry);
    const away = awayAfter(this.events.filter(({ step }) => step <= removal));
    return [...away.keys()].some((label) => label !== 'top' && entry.label.startsWith(`${label}/`));
  }

  #mayGo(entry, target) {
    const { call, record } = this;
    if (call.kind === 'open') return false;
    if (call.kind === 'tree') return this.#mayGoWithTree(entry, target);
    if (call.kind === 'name') {
      // Whichever entry has the name may go, but only one.
      const hasName = entry.label === target || /^other\/\w+$/.test(entry.label);
      return hasName && record.gone.length === 1;
    }
    const isHeld = entry.inode === record.held;
    if (call.kind === 'tempDir')
      return (isHeld && entry.isDirectory) || this.#wasTakenByLastRmdir(entry);
    if (this.#tookPlaceOfPlaceholder(entry)) return this.#allow('placeholder');
    // By default a release removes only a file that the call has created, which has no label.
    if (isHeld) return call.kind === 'held' || call.removesAnyFile === true;
    return this.#wasRemovedInPlace(entry);
  }

  #wasRemovedInPlace(entry) {
    const isHeld = (inode) => inode === this.record.held;
    if (!this.#cameAfterComparison(entry, isHeld) && !this.#cameAfterListing(entry)) return false;
    if (entry.isDirectory) return this.#allow('directory');
    return this.mode.allows === 'noRename' && this.#allow('noRename');
  }

  #tookPlaceOfPlaceholder(entry) {
    if (this.mode.allows !== 'placeholder' || this.#removalOf(entry) > 0) return false;
    const link = this.#lastStep(({ call }) => call === 'link');
    const creation = this.#lastStep(({ call, path }) => call === 'openat' && path === this.name);
    return link > 0 && creation > link && this.events.some(({ step }) => step > creation);
  }

  /** Whether the last lstat of the name before the entry's removal found an expected inode. */
  #cameAfterComparison(entry, isExpected) {
    const removal = this.#removalOf(entry);
    const lstat = this.#lastStep(
      ({ call, path }) => call === 'lstat' && path === this.name,
      removal,
    );
    return removal > 0 && lstat > 0 && isExpected(this.record.steps[lstat - 1].inode);
  }

  /**
   * On SMB the addon takes the name's inode number from a listing that follows the lstat. This says
   * whether the held file had the name at that listing: only exchanges, in pairs, came before it.
   */
  #cameAfterListing(entry) {
    const removal = this.#removalOf(entry);
    const listing = this.#lastStep(({ call }) => call === 'readdir', removal);
    const lstat = this.#lastStep(({ call }) => call === 'lstat', removal);
    if (removal === 0 || listing <= lstat) return false;
    const earlier = this.events.filter((event) => event.step <= listing && !movesDirectory(event));
    return earlier.length % 2 === 0 && earlier.every(({ verb }) => verb === 'exchange');
  }

  /** The inode that the call first found at its path, if it has looked. */
  get #start() {
    if (this.call.target === '.') return this.fixture.topInode;
    const isOfTarget = ({ path }) => posix.basename(path) === posix.basename(this.target);
    return this.record.steps.find((step) => step.call === 'lstat' && isOfTarget(step))?.inode;
  }

  #mayGoWithTree(entry, target) {
    const { call, fixture } = this;
    const { label, inode, isDirectory, linkTarget } = entry;
    const start = fixture.entries.get(this.#start);
    const isBelowTarget = (one) => one.startsWith(`${this.target}/`);

    // Whatever is moved into the tree is removed with it, unless `keep` spares it.
    if (label.startsWith('other/') && isBelowTarget(`top/${call.changed}`)) {
      if (!call.keepsOthers) return true;
      const wasJudged = (compared) => compared === fixture.inodeOf(`top/${call.changed}`);
      return this.#cameAfterComparison(entry, wasJudged) && this.#allow('verdict');
    }
    if (linkTarget && isBelowTarget(linkTarget.replace('$/out', 'top'))) return true;

    const hasHadName =
      label === target || /^other\/\w+$/.test(label) || linkTarget === `$/${twinOf(this.target)}`;
    // A call that began on a file takes whichever file has the name.
    if (!start?.isDirectory) return hasHadName && !isDirectory && this.record.gone.length === 1;
    if (inode === start.inode) return hasHadName && !call.empties;
    return isWithin(label, start.label) || (hasHadName && this.#wasTakenByLastRmdir(entry));
  }

  /**
   * A removal of a tree ends with the removal of its top by name. That step can take a file, link or
   * empty directory that another process has just put there, but never a directory with entries.
   */
  #wasTakenByLastRmdir(entry) {
    const hadEntries = entry.isDirectory && this.fixture.inodeOf(`${entry.label}/f`) !== undefined;
    const isPutThere = entry.label.startsWith('other/') || entry.linkTarget !== undefined;
    if (this.call.empties || hadEntries || !isPutThere || entry.label === 'other/x/f') return false;
    return this.#allow('lastRmdir');
  }

  #checkSuccess() {
    const { call, record } = this;
    const isTouched = this.events.some(({ label }) => label === this.target && label !== 'top');
    let isDone;
    if (call.kind === 'name') {
      isDone = record.gone.length === 1;
    } else if (call.kind === 'open') {
      // Whichever entry has the name may be opened, but nothing outside.
      const { label = '' } = this.fixture.entries.get(record.held) ?? {};
      if (label === this.target || /^other\/\w+$/.test(label)) return;
      this.faults.push(`the call has opened '${label}'`);
      return;
    } else if (call.kind === 'tree') {
      // If another process has taken the entry from its parent, that is success too.
      isDone = isTouched || this.#isTreeRemoved();
    } else if (call.kind === 'tempDir') {
      isDone = isTouched || record.isHeldGone;
    } else {
      const mustRemove = call.kind === 'held' || call.removesAnyFile;
      const isSpared = !mustRemove && this.fixture.entries.has(record.held);
      const hasTakenAnother = ['directory', 'noRename'].some((one) =>
        this.exceptions.has(ALLOWED[one]),
      );
      isDone = record.isHeldGone || isSpared || hasTakenAnother || this.#hasOnlyFirstName();
    }
    if (!isDone) this.faults.push('the call has succeeded, but its entry has not gone');
  }

  #isTreeRemoved() {
    const { call, fixture, record } = this;
    const start = fixture.entries.get(this.#start);
    if (!start?.isDirectory) return record.gone.length === 1;
    const touched = this.events
      .map(({ label }) => label)
      .filter((label) => isWithin(label, start.label));
    const mayStay = ({ label }) =>
      (call.empties && label === start.label) ||
      touched.some((one) => one !== 'top' && isWithin(label, one));
    return [...fixture.entries.values()]
      .filter((entry) => isWithin(entry.label, start.label) && !mayStay(entry))
      .every(({ inode }) => !record.found.has(inode));
  }

  #checkFailure() {
    const { call, mode, record } = this;
    if (
      ['name', 'held'].includes(call.kind) &&
      record.gone.length > 0 &&
      this.exceptions.size === 0
    ) {
      this.faults.push(`the call has failed with ${record.code}, but has removed its entry`);
    }
    // Without this, a package that refused everything would pass.
    const isDisturbed = this.hasFailingStep || this.events.length > 0;
    const mayLackFds = mode.freeFds !== undefined && !call.needsNoFd && record.code === 'EMFILE';
    const mayLackRename = call.needsRename && record.code === mode.renameFailsWith;
    if (!isDisturbed && !mayLackFds && !mayLackRename)
      this.faults.push(`the call has failed with ${record.code}`);
    // A call whose own directory is renamed goes on in that directory. Only the calls that need no
    // descriptor are held to that, since the others may lack one in this mode.
    const onlyMovesTop = this.events.every(
      (event) => movesDirectory(event) && event.label === 'top',
    );
    const mustGoOn = onlyMovesTop && call.needsNoFd && !this.#wasMovedWhileJudged();
    if (isDisturbed && !this.hasFailingStep && mustGoOn) {
      this.faults.push(`the call has lost its directory, and failed with ${record.code}`);
    }
  }

  /** Between the getcwd whose answer the permission model judges, and the addon's own. */
  #wasMovedWhileJudged() {
    if (!this.mode.permission || this.record.code !== 'ESTALE') return false;
    const lastGetcwd = this.#lastStep(({ call }) => call === 'getcwd');
    return this.events.some(({ step }) => step > 1 && step <= lastGetcwd);
  }

  /** Whether the call has created `name` itself, and the step that failed was its unlink. */
  #hasFailedToRemoveOwn(name) {
    const stepOf = (call) => this.#lastStep((step) => step.call === call && step.path === name);
    const isRenameTarget = this.record.steps.some(({ secondPath }) => secondPath === name);
    return !isRenameTarget && stepOf('openat') > 0 && stepOf('unlink') === this.failingStep;
  }

  /** Whether all that is left of the held file is the private name under which it was created. */
  #hasOnlyFirstName() {
    const { found, held } = this.record;
    if (!found.has(held)) return false;
    const hasSecondLink = [...found.keys()].some((key) => typeof key === 'string');
    return !hasSecondLink && this.#hasFailedToRemoveOwn(posix.basename(found.get(held).path));
  }

  #checkNothingIsHidden() {
    const { found, keptAs } = this.record;
    for (const { path } of found.values()) {
      const name = posix.basename(path);
      if (!name.startsWith('.unlinkat-') || this.#hasFailedToRemoveOwn(name)) continue;
      if (name === posix.basename(keptAs ?? '')) this.#allow('keptAside');
      else this.faults.push(`${path} is left, and keptAs does not name it`);
    }
  }
}

module.exports = { ALLOWED, Judgement };
