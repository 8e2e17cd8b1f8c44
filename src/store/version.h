#include "store/contents.h"
