#include "flow/cylinders/navier_stokes.h"
