#include "store/study_arrays.h"
