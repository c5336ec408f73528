/* Each mode's own optimal feedback. With it, the inputs
 *
 *     u_k = feedforward_k - K_k x_k + W_k w_k
 *
 * cost |w|^2 more than the least, where W_k' C_k W_k = I and C_k = R + B_k' P_{k+1} B_k.
 */
#ifndef JMLS_RICCATI_H
#define JMLS_RICCATI_H

#include "model.h"

typedef struct {
    double *gain, *transposed, *curvature; /* per step: [-K W], [-K W]' and C */
    double *drift_slope;                   /* per step: P_{k+1} c_k */
    double *feedforward;
    bool *idle;    /* per step and input: it moves nothing and is weighed alone, so clip it */
    double *value; /* per step: P_{k+1} */
    int factored;  /* steps done, from the end */
    bool has_drift_slope, has_feedforward;
} ModeFeedback;

typedef struct {
    const Model *model;
    ModeFeedback *modes;
    double *scratch[3];
} Feedback;

void feedback_create(Feedback *feedback, const Model *model, Memory *memory);

/* Take note that one mode's DYNAMICS, COST or TARGETS have changed. */
void feedback_forget(Feedback *feedback, int mode, Part part);

/* Bring one mode up to date. After OUT_OF_TIME, a later call carries on. */
Verdict feedback_update(Feedback *feedback, int mode, Deadline *deadline);

/* [-K_k W_k] */
ALWAYS_INLINE Matrix gain(const Feedback *feedback, int mode, int step)
{
    const Sizes *size = &feedback->model->size;
    size_t entries = (size_t)size->input_pad * (size->states + size->inputs);
    return matrix(feedback->modes[mode].gain + step * entries, size->input_pad);
}

/* -K_k' */
ALWAYS_INLINE Matrix gain_transposed(const Feedback *feedback, int mode, int step)
{
    const Sizes *size = &feedback->model->size;
    size_t entries = (size_t)size->pair_pad * size->inputs;
    return (Matrix){feedback->modes[mode].transposed + step * entries, size->state_pad,
                    size->pair_pad};
}

/* W_k' */
ALWAYS_INLINE Matrix root_transposed(const Feedback *feedback, int mode, int step)
{
    const Sizes *size = &feedback->model->size;
    return rows_of(gain_transposed(feedback, mode, step), size->state_pad, size->input_pad);
}

ALWAYS_INLINE Matrix curvature(const Feedback *feedback, int mode, int step)
{
    const Sizes *size = &feedback->model->size;
    size_t entries = (size_t)size->input_pad * size->inputs;
    return matrix(feedback->modes[mode].curvature + step * entries, size->input_pad);
}

ALWAYS_INLINE double *feedforward(const Feedback *feedback, int mode, int step)
{
    return feedback->modes[mode].feedforward + step * feedback->model->size.input_pad;
}

#endif
