/* Home: the stagnation point of the resting mill, which unequal motors move off the centre. */
#ifndef FOURROLL_MODEL_HOME_H
#define FOURROLL_MODEL_HOME_H

#include "model/mill.h"

/* flow_create(), with its home. A home that is not in the box is only an estimate. */
struct flow mill_flow(const struct mill *mill, const struct solution *solution);

/* Bad input unless home is in the box. */
enum outcome check_home(const struct mill *mill, const struct flow *flow, struct error *error);

/* The flow near home, to first order. Rows are the velocity's x and y. */
struct linear_flow {
    double gradient[2][2];
    double effect[2][ROLLERS]; /* of a lasting change of the speed that a roller is told */
};

struct linear_flow flow_at_home(const struct mill *mill, const struct flow *flow);

#endif
