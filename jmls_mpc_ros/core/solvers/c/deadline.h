/* Every loop that can run long, set-up included, asks here whether to stop. */
#ifndef JMLS_DEADLINE_H
#define JMLS_DEADLINE_H

#include <math.h>
#include <stdbool.h>
#include <time.h>

/* As `Verdict` in core/problem.py. Set-up that has gone well also gives FEASIBLE. */
typedef enum { FEASIBLE, INFEASIBLE, OUT_OF_TIME, UNDECIDED } Verdict;

typedef struct {
    double at;     /* s on the monotonic clock, or infinite */
    double credit; /* the work that may be done before the clock is read again */
} Deadline;

/* Multiplications between readings of the clock: about 10 us. */
#define WORK_PER_READING 30000.0

static inline double monotonic_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline Deadline deadline_in(double seconds)
{
    return (Deadline){seconds < INFINITY ? monotonic_seconds() + seconds : INFINITY,
                      WORK_PER_READING};
}

/* Call before a piece of `work`. The first piece always runs, so that set-up always advances. */
static inline bool expired(Deadline *deadline, double work)
{
    if (deadline->credit <= 0) {
        if (deadline->at < INFINITY && monotonic_seconds() >= deadline->at)
            return true;
        deadline->credit = WORK_PER_READING;
    }
    deadline->credit -= work;
    return false;
}

#endif
