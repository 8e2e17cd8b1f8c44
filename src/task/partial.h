/* The earlier names of task/part.h, until its callers have changed. */
#include "task/part.h"

#define partial_amount(part) part_position(part).done
#define partial_fields part_fields
#define partial_fits part_fits
#define partial_header_fields(kind, fields) part_header_fields(fields)
#define partial_header_fits part_header_fits
