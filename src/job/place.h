#include "job/messages.h"
