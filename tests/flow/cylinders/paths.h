/* The paths of inertia.csv, and how far a solver strays from them. */
#ifndef FOURROLL_TESTS_FLOW_CYLINDERS_PATHS_H
#define FOURROLL_TESTS_FLOW_CYLINDERS_PATHS_H

#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/navier_stokes.h"
#include "support/numerics.h"

enum { PATHS = 3, PATH_STEPS = 20 };

/* 0 takes a default, which is good to about 0.1% of a path. */
struct resolution {
    int order;      /* of the elements */
    int time_steps; /* in a control step */
};

/* The full solver, with all that it refers to. */
struct full_solver {
    struct error error;
    struct arena arena;
    struct steady steady;
    struct navier_stokes flow;
};

/* It starts in the resting flow. */
struct full_solver *full_solver_create(const struct flow_problem *problem,
                                       struct resolution resolution);
void full_solver_destroy(struct full_solver *solver);

struct course {
    struct params params;
    struct flow_problem problem;
    double change[1 + PATH_STEPS][ROLLERS]; /* of the step that ends at each point */
    struct point at[1 + PATH_STEPS], unpushed[1 + PATH_STEPS];
};

/* Of a job's keys, with cylinders. */
struct flow_problem problem_of(const char *keys);

struct course path_read(int index);

/* The same start and pushes, with the points that a solver finds. */
struct course path_by_full_solver(const struct course *path, struct resolution resolution);
struct course path_by_model(const struct course *path, const struct reduced_model *model,
                            enum time_grid grid);
struct course path_by_kernel(const struct course *path, const char *kernel_name);

/* The largest distance from the reference, over the largest that the pushes moved the reference. */
double path_error(const struct course *path, const struct course *reference);

/* The caller frees it. */
struct reduced_model *model_of(const struct flow_problem *problem);

#endif
