/** The command line is wrong. It is thrown before anything is removed, and gives exit status 2. */
export class UsageError extends Error {}
