/** The exit code of a drill that this machine does not allow. */
export const UNAVAILABLE = 77
