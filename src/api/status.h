#include "api/common.h"
