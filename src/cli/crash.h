/* What the program says if HDF5 crashes on a user's additions to a result file. */
#ifndef FOURROLL_CLI_CRASH_H
#define FOURROLL_CLI_CRASH_H

/* Catches crashes as being due to this file, until it is called with NULL. */
void blame_crashes_on(const char *path);

#endif
