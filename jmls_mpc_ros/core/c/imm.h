/* The interacting multiple model filter of core/imm.py, which has the same steps and names. */
#ifndef JMLS_IMM_H
#define JMLS_IMM_H

#include "memory.h"
#include "stack.h"

typedef struct {
    double *state;
    Matrix covariance;
    Matrix H, cross, whiten; /* of the last measurement: H P, and W with W' S W = I */
    double *whitened;        /* W' innovation */
    double distance;         /* its squared length */
} ModeFilter;

typedef struct {
    int modes, states, measured;
    double *belief;
    ModeFilter *filters;
    Matrix means, covariances; /* the filters' own, a column each */
    Matrix weights, blended_means, blended_covariances;
    Matrix scratch[4], noise;
} Imm;

void imm_create(Imm *imm, int modes, int states, int measured, Memory *memory);

void imm_mix(Imm *imm, Stack transition);

/* The caller has put the predicted states in `means`. */
void imm_predict(Imm *imm, Stack jacobians, Stack noise);

void imm_predict_first(Imm *imm, int moving, Stack jacobians, Stack noise, Stack drifts);

typedef enum { USED, OUTLIER, NOT_DEFINITE } Correction;

/* With a NULL `H`, the measurement is of the first states. */
Correction imm_correct(Imm *imm, Stack innovations, const Stack *H, Stack noise, double gate,
                       bool weigh_modes);

/* Leaves the mean and covariance over all modes in the first blended columns. */
void imm_combine(Imm *imm);

#endif
