#include "store/version.h"

#include "build_version.h"

const char build_version[] = BUILD_VERSION;
const char build_commit[] = BUILD_COMMIT;
