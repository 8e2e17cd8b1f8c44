/* Now a part of run/mpi/world.h. */
#include "run/mpi/world.h"
