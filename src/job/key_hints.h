#include "job/keys.h"
