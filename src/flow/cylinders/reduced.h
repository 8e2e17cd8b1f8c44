#include "flow/cylinders/cylinders.h"
