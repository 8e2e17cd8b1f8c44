#include "base/elementary.h"

#include <math.h>

const struct elementary libm_elementary = {.expm1 = expm1, .log1p = log1p};
