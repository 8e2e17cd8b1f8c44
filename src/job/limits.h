/* What a job may ask for. Each lies well above real use and bounds the reader's time and memory. */
#ifndef FOURROLL_JOB_LIMITS_H
#define FOURROLL_JOB_LIMITS_H

enum {
    MAX_JOB_MIB = 16,
    MAX_NESTING = 16,
    MAX_ALIASES = 10000,  /* and as many anchors */
    MAX_VALUES = 4000000, /* in lists and ranges, with aliases and inherited keys written out */
    MAX_TEXT_BYTES = 255, /* of one name or value */
    MAX_STUDIES = 10000,
    MAX_TASKS = 10000000,
    MAX_RECORD_MIB = 1024, /* one task's results travel as one message */
    MAX_OUTPUT_GIB = 1024,
};

#endif
