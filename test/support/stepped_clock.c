/* Preloaded, this steps the system clock of one process. The file $CLOCK_STEP_FILE holds the step,
 * in seconds, as a 64-bit integer. Every other clock is left alone. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

static int64_t step(void) {
    static volatile int64_t *shared;
    if (!shared) {
        int file = open(getenv("CLOCK_STEP_FILE"), O_RDONLY | O_CLOEXEC);
        shared = mmap(NULL, sizeof *shared, PROT_READ, MAP_SHARED, file, 0);
    }
    return *shared;
}

int clock_gettime(clockid_t clock, struct timespec *now) {
    static int (*real)(clockid_t, struct timespec *);
    if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
    int status = real(clock, now);
    if (clock == CLOCK_REALTIME) now->tv_sec += step();
    return status;
}

/* The kernel knows nothing of the step, so it is taken off a deadline. One that is later than any
 * uptime is on the system clock. */
int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex, const struct timespec *at) {
    if (at->tv_sec < 1000000000) return pthread_cond_clockwait(cond, mutex, CLOCK_MONOTONIC, at);
    struct timespec deadline = {at->tv_sec - step(), at->tv_nsec};
    return pthread_cond_clockwait(cond, mutex, CLOCK_REALTIME, &deadline);
}
