/* Which build wrote a file. */
#ifndef FOURROLL_STORE_VERSION_H
#define FOURROLL_STORE_VERSION_H

extern const char build_version[], build_commit[];

#endif
