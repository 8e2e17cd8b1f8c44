#include "flow/solver.h"
