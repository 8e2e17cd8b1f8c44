#include "cli/messages.h"

#include "base/system.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

static bool bar_shown;
static struct error advice; /* what to say after a crash */

struct short_text formatted(const char *format, ...) {
    struct short_text result = {""};
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

struct short_text spell_duration(double seconds) {
    if (seconds < 60) {
        return formatted("%.*f s", seconds < 10, seconds);
    }
    long whole = lround(fmin(seconds, 1e9));
    return seconds < 1e9 ? formatted("%ld:%02ld:%02ld", whole / 3600, whole / 60 % 60, whole % 60)
                         : formatted("?");
}

void print_warning(void *context, const char *message) {
    (void)context;
    meter_clear();
    (void)fprintf(stderr, "fourroll: warning: %s\n", message);
}

void print_failure(enum outcome outcome, struct error *error) {
    if (outcome != OUTCOME_OK && error->message[0] != '\0') {
        (void)fflush(stdout); /* main() reports a failure */
        (void)fprintf(stderr, "fourroll: %s\n", error->message);
        error->message[0] = '\0';
    }
}

static void advise(int number) {
    (void)number;
    (void)!write(STDERR_FILENO, advice.message, strlen(advice.message));
    _exit(OUTCOME_FAILED);
}

void blame_crashes_on(const char *path) {
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT};
    static struct sigaction before[sizeof crashes / sizeof *crashes];
    const struct sigaction action = {.sa_handler = advise};
    if (path != NULL) {
        (void)fail(&advice, OUTCOME_FAILED,
                   "fourroll: HDF5 crashed on damage to something that was added to %.600s. No "
                   "result is lost: 'fourroll snapshot' writes them all to a new file, without "
                   "the additions, and the job can go on in that\n",
                   path);
    }
    for (size_t n = 0; n < sizeof crashes / sizeof *crashes; n++) {
        /* It fails only for an invalid signal. */
        (void)(path != NULL ? sigaction(crashes[n], &action, &before[n])
                            : sigaction(crashes[n], &before[n], NULL));
    }
}

static void print_progress(const struct progress *progress, double elapsed, bool terminal) {
    enum { BAR = 16 };
    bool solving = progress->solved < progress->flows;
    double share =
        solving ? (double)progress->solved / (double)progress->flows : fmin(progress->share, 1);
    const char *end = terminal ? "\033[K" : "\n";
    if (terminal) {
        int filled = (int)(share * BAR);
        (void)fprintf(stderr, "\r[%.*s%*s] ", filled, "################", BAR - filled, "");
        bar_shown = true;
    }
    if (solving) {
        (void)fprintf(stderr, "solving the flow: %" PRIu64 "/%" PRIu64 " mills%s", progress->solved,
                      progress->flows, end);
        return;
    }
    (void)fprintf(stderr,
                  "%" PRIu64 "/%" PRIu64 " tasks, %.1f M steps/s, %.0f%% of this run, %s left%s",
                  progress->done, progress->tasks, 1e-6 * progress->steps / elapsed,
                  floor(100 * share), spell_duration(elapsed * (1 - share) / share).text, end);
}

static void print_resuming(const struct progress *progress) {
    if ((progress->resumed > 0 || progress->saved_steps > 0) &&
        progress->resumed < progress->tasks) {
        (void)fprintf(stderr, "resuming: %" PRIu64 " of %" PRIu64 " tasks are done",
                      progress->resumed, progress->tasks);
        if (progress->saved_steps > 0) {
            (void)fprintf(stderr, ", and %.3g steps of the others are saved",
                          progress->saved_steps);
        }
        (void)fputc('\n', stderr);
    }
}

void meter_update(struct meter *meter, const struct progress *progress) {
    double now = clock_seconds();
    meter->last = *progress;
    if (meter->began == 0) {
        meter->began = now;
        meter->due = now + (isatty(STDERR_FILENO) ? 0.2 : 5);
        print_resuming(progress);
    }
    if (meter->computing == 0 || progress->solved < progress->flows) {
        meter->computing = now;
    }
    if (now >= meter->due) {
        bool terminal = isatty(STDERR_FILENO);
        print_progress(progress, fmax(now - meter->computing, 1e-3), terminal);
        meter->due = now + (terminal ? 0.2 : fmin(fmax((now - meter->began) / 4, 5), 600));
    }
}

void meter_clear(void) {
    if (bar_shown) {
        (void)fputs("\r\033[K", stderr);
        bar_shown = false;
    }
}

void meter_report(const struct meter *meter, const char *path) {
    const struct progress *progress = &meter->last;
    unsigned long long computed = progress->done - progress->resumed;
    double elapsed = clock_seconds() - meter->began;
    (void)fprintf(stderr, "computed %llu task%s", computed, computed == 1 ? "" : "s");
    if (computed > 0) {
        (void)fprintf(stderr, " in %s (%.1f M steps/s)", spell_duration(elapsed).text,
                      1e-6 * progress->steps / (clock_seconds() - meter->computing));
    } else if (progress->steps > 0) {
        (void)fprintf(stderr, ", and saved %.3g more steps of unfinished ones", progress->steps);
    }
    (void)fprintf(stderr, "; %s holds %" PRIu64 " of %" PRIu64 "\n", path, progress->done,
                  progress->tasks);
}
