/* What `fourroll bench` measures. */
#include "cli/bench.h"

#include <stddef.h>

static const unsigned char paper_job[] = {
#include "paper_job.inc"
    0};

#define NEAR_DEFAULTS "seeds: 256\nalpha: [8, 10]\ngamma: [0.9, 0.95]\nwiggle: [0.7, 0.75]\n"
#define SETTING(seeds, keys) "seeds: " seeds "\n" keys "\n", "seeds=8", AGAINST_SWEEP
#define CYLINDERS "flow: cylinders\nstart: [-0.005, 0.03]\n" /* within reach */
#define CONTROLLER(name, rollers)                                                                  \
    "seeds: 128\nbatches: 2\ngrid: 25\nrollers: " rollers "\ncontroller: " name "\n", "seeds=4",   \
        AGAINST_REFERENCE
#define LEARNER(name, rollers) CONTROLLER(name "\ntrain_start: random", rollers)

const struct benchmark bench_works[] = {
    {"sweep", "2,048 tasks near the default settings", NEAR_DEFAULTS, "seeds=1", AGAINST_REFERENCE},
    {"noise", "the same with peclet=1e5", NEAR_DEFAULTS "peclet: 1e5\n", "seeds=1",
     AGAINST_REFERENCE},
    {"paper", "jobs/paper.yaml", (const char *)paper_job, "seeds=1", AGAINST_REFERENCE},
    {"grid", "one policy on a 501 x 501 grid at six Péclet numbers",
     "seeds: 1\nbatches: 5\ngrid: 501\ntest_peclet: [1e3, 1e4, 1e5, 1e6, 1e7, 1e8]\n", "grid=71",
     AGAINST_REFERENCE},
    {"one-task", "a single default task", "seeds: 1\n", "seeds=1", AGAINST_REFERENCE},
    {"single", "sweep in single precision, against sweep", NEAR_DEFAULTS "precision: single\n",
     "seeds=8", AGAINST_SWEEP},
    {"four-rollers", "system-id with four rollers from random starts, against sweep",
     SETTING("512", "controller: system-id\nrollers: 4\ntrain_start: random")},
    {"slow-flow", "response_time=0.05, against sweep", SETTING("512", "response_time: 0.05")},
    {"large-box", "box=0.35 roller_radius=0.625 dt=0.06, against sweep",
     SETTING("512", "box: 0.35\nroller_radius: 0.625\ndt: 0.06")},
    {"extension", "grid=25 extension_control=paper after little training, against sweep",
     SETTING("256", "grid: 25\nextension_control: paper\nbatches: 1\nepisodes: 20\n"
                    "eval_episodes: 1")},
    {"traces", "traces=100, against sweep", SETTING("64", "traces: 100")},
    {"stokes", "flow=cylinders, solving included, against sweep", SETTING("2048", CYLINDERS)},
    {"inertia", "the same with reynolds=1, against sweep", SETTING("512", CYLINDERS "reynolds: 1")},
    {"solver", "inertia, against the full Navier-Stokes solver",
     "seeds: 512\nreynolds: 1\n" CYLINDERS, "seeds=8", AGAINST_SOLVER},
    {"saving", "32 long tasks saved four times a second, against never",
     "seeds: 32\nbatches: 1000\n", "batches=20", AGAINST_UNSAVED},
    {"checking", "a run that writes 1 GB, against that less its checksums and reading back",
     "seeds: 50\nbatches: 1\ntraces: 400\n", "seeds=10", AGAINST_UNCHECKED},
    {"threads", "sweep on two threads, against one core", NEAR_DEFAULTS, "seeds=8", TWO_THREADS},
    {"ranks", "sweep on two ranks, against one core; needs --launcher", NEAR_DEFAULTS, "seeds=8",
     TWO_RANKS},
    {"map-ranks", "one large map on two ranks, against one core; needs --launcher",
     "seeds: 1\nbatches: 5\ngrid: 801\ngrid_episodes: 6\ntest_peclet: [inf, 1e6, 1e5, 1e4]\n",
     "grid=101", TWO_RANKS},
    {"none", "that controller: training, evaluation and a 25 x 25 grid", CONTROLLER("none", "1")},
    {"feedback-1", "the same, with one roller", CONTROLLER("feedback", "1")},
    {"feedback-4", "and with four", CONTROLLER("feedback", "4")},
    {"optimal-1", "the same, with one roller", CONTROLLER("optimal", "1")},
    {"optimal-4", "and with four", CONTROLLER("optimal", "4")},
    {"system-id-1", "the same, with one roller", LEARNER("system-id", "1")},
    {"system-id-4", "and with four", LEARNER("system-id", "4")},
    {"predictive-1", "the same, with one roller", LEARNER("predictive", "1")},
    {"predictive-4", "and with four", LEARNER("predictive", "4")},
    {.name = NULL}};
