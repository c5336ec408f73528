/* The native solver, as the `Solver` protocol of core/problem.py sees it.
 *
 *     active_set    the iteration, and the place to start reading
 *     model         the problem's data
 *     riccati       each mode's feedback
 *     shared_cost   the cost of the shared inputs
 *     coordinates   rollouts and gradients
 *     pricing       which row to add
 *     working_set   the rows that are held, and the `inverse` of their Gram matrix
 *     certificates  proofs of infeasibility
 *     plan_check    the test of a plan
 */
#ifndef JMLS_SOLVER_H
#define JMLS_SOLVER_H

#include "active_set.h"
#include "plan_check.h"

typedef struct {
    Memory memory;
    Model model;
    Query query;
    Feedback feedback;
    SharedCost shared_cost;
    Certificates certificates;
    ActiveSet optimiser, prober;
    PlanCheck check;
    Plan plan;
    double *softness;   /* per barrier */
    int softened_modes; /* how many modes that covers so far */
    long modes_version; /* of all that a probe takes from the query: the modes, and the first */
    int feasible_up_to; /* the largest h at which a probe has found a plan */
    bool soft, consulted;
} Solver;

/* `solver` starts as zeros, and must not move. False if there is not enough memory. */
bool solver_create(Solver *solver, Sizes size);

/* Take note that `model.given` has a new version of this part. */
void solver_replace(Solver *solver, Part part);

/* Start on a new problem, whose state is in `model.state`. The modes are all different. */
void solver_pose(Solver *solver, const int *modes, const double *weights, int count, bool soft);

/* Do ahead, for every mode, the set-up that a step would otherwise meet. */
Verdict solver_prepare(Solver *solver);

/* No h above this is feasible, by the certificates in hand. */
int solver_ceiling(Solver *solver, Deadline *deadline);

Verdict solver_probe(Solver *solver, int horizon, Deadline *deadline);

/* FEASIBLE leaves a checked plan in `plan`. */
Verdict solver_optimise(Solver *solver, int horizon, Deadline *deadline);

#endif
