/* Whether a plan is feasible and optimal: the Karush-Kuhn-Tucker conditions, on the model itself.
 *
 * The solve gives the inputs and the multipliers. The states come from simulating those inputs,
 * and the gradient from the costate recursion on the cost as it was written. The solver's factors
 * serve only as the scale by which what is left of the gradient is judged.
 */
#ifndef JMLS_PLAN_CHECK_H
#define JMLS_PLAN_CHECK_H

#include "shared_cost.h"

typedef struct {
    int horizon;
    double *inputs;      /* by mode and step, padded */
    double *multipliers; /* by mode and row: above zero at an upper bound, and below at a lower */
    const double *softness; /* per barrier, or NULL if the barriers are hard */
} Plan;

typedef struct {
    Model *model;
    const SharedCost *shared_cost;
    const Query *query;
    double *spans, state_rounding;
    double *states, *shared_slopes, *newton_step, *levels[2], *scratch[3];
} PlanCheck;

void plan_check_create(PlanCheck *check, Model *model, const SharedCost *shared_cost,
                       const Query *query, Memory *memory);

/* FEASIBLE if the plan passes, and UNDECIDED if not. */
Verdict check_plan(PlanCheck *check, const Plan *plan, Deadline *deadline);

ALWAYS_INLINE double *planned_input(const Sizes *size, const Plan *plan, int mode, int step)
{
    return plan->inputs + ((size_t)mode * size->steps + step) * size->input_pad;
}

ALWAYS_INLINE double *step_multipliers(const Sizes *size, const Plan *plan, int mode, int step)
{
    return plan->multipliers + ((size_t)mode * size->steps + step) * size->step_rows;
}

#endif
