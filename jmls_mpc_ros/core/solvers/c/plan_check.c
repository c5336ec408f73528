#include "plan_check.h"

/* A row with a multiplier must be on its bound to this share of what inputs can move it by. */
#define TIGHTNESS 1e-7
/* The plan may cost more than the best by what it costs to move an input this share of its size. */
#define STATIONARITY 2e-5
#define ROUNDING 1e-13

void plan_check_create(PlanCheck *check, Model *model, const SharedCost *shared_cost,
                       const Query *query, Memory *memory)
{
    const Sizes *size = &model->size;
    *check = (PlanCheck){.model = model, .shared_cost = shared_cost, .query = query};
    check->states = take_doubles(memory, (size_t)(size->steps + 1) * size->state_pad);
    check->shared_slopes = take_doubles(memory, inverse_room(size->steps * size->inputs));
    check->spans = take_doubles(memory, size->input_pad);
    check->newton_step = take_doubles(memory, inverse_room(size->steps * size->inputs));
    for (int i = 0; i < 2; i++)
        check->levels[i] = take_doubles(memory, size->barrier_pad);
    for (int i = 0; i < 3; i++)
        check->scratch[i] = take_doubles(memory, size->pair_pad);
}

/* Tolerances scale with an input's range, or with its size in the plan if the range is vast. */
static void find_spans(PlanCheck *check, const Plan *plan, int mode)
{
    const Sizes *size = &check->model->size;
    for (int j = 0; j < size->input_pad; j += LANES) {
        Vector most = {0}, range = load(check->model->range + j);
        for (int k = 0; k < size->steps; k++) {
            Vector u = load(planned_input(size, plan, mode, k) + j);
            most = lanes_larger(lanes_larger(u, -u), most);
        }
        store(check->spans + j, choose(1 + most < range, 1 + most, range));
    }
}

static bool inputs_hold(const PlanCheck *check, const double *u, const double *multipliers)
{
    const Model *model = check->model;
    for (int j = 0; j < model->size.inputs; j++) {
        double below = model->input_max[j] - u[j], above = u[j] - model->input_min[j];
        double slack = multipliers[j] > 0 ? below : multipliers[j] < 0 ? above : 0;
        if (!(below >= 0 && above >= 0 && slack <= TIGHTNESS * check->spans[j]))
            return false;
    }
    return true;
}

/* A soft row passes its bound in proportion to its multiplier. `terms` is the size of its terms. */
static bool barrier_holds(PlanCheck *check, const Plan *plan, Row row, double value, double terms)
{
    Model *model = check->model;
    double multiplier = step_multipliers(&model->size, plan, row.mode, row.step)[row.slot];
    const ModeModel *own = &model->modes[row.mode];
    int index = row_index(&model->size, row);
    double over = value - own->upper[index], under = own->lower[index] - value;
    if (multiplier == 0 && over <= PLAN_TOLERANCE && under <= PLAN_TOLERANCE)
        return true;
    double softness = plan->softness ? plan->softness[row.slot - model->size.input_pad] : 0;
    double given = softness * softness * fabs(multiplier) / check->query->weights[row.mode];
    double miss =
        multiplier == 0 ? larger(over, under) : fabs((multiplier > 0 ? over : under) - given);
    if (miss <= smaller(100 * ROUNDING * terms, PLAN_TOLERANCE))
        return true;

    double reach = row_reach(model, row, check->spans);
    double allowed = PLAN_TOLERANCE * larger(1, reach / (model->size.steps * model->size.inputs));
    if (multiplier == 0)
        return miss <= allowed
               || (plan->softness && is_immovable(row_reach(model, row, model->range)));
    return miss <= smaller(TIGHTNESS * reach, allowed) + TIGHTNESS * given;
}

/* Simulates a mode, into `states`. Every row must hold, and be tight if it has a multiplier. */
static bool rows_hold(PlanCheck *check, const Plan *plan, int mode)
{
    Model *model = check->model;
    const Sizes *size = &model->size;
    double *x = check->states;
    copy(x, model->state, size->states);
    apply(check->levels[0], NULL, normals(model, mode, 0), x, size->states);
    for (int k = 0; k < size->steps; k++, x += size->state_pad) {
        const double *u = planned_input(size, plan, mode, k), *kept = keep(model, mode, k);
        const double *multipliers = step_multipliers(size, plan, mode, k);
        double *next = x + size->state_pad;
        double *level = check->levels[k % 2], *next_level = check->levels[1 - k % 2];
        apply_to_pair(next, drift(model, mode, k), transition(model, mode, k), x, size->states, u,
                      size->inputs);
        apply(next_level, NULL, normals(model, mode, k + 1), next, size->states);
        if (!inputs_hold(check, u, multipliers))
            return false;
        for (int j = 0; j < size->barriers; j++) {
            Row row = {mode, k, size->input_pad + j, 1};
            if (!barrier_holds(check, plan, row, next_level[j] - kept[j] * level[j],
                               fabs(next_level[j]) + fabs(level[j])))
                return false;
        }
    }
    return true;
}

/* `excess` is slope' Hessian^-1 slope: twice what is lost by not being at the stationary point.
 * `magnitude` is the size of the terms that cancel in the slope. */
static bool is_negligible(const PlanCheck *check, double excess, double magnitude)
{
    const Model *model = check->model;
    double cheapest_move = INFINITY, flattest = INFINITY;
    for (int j = 0; j < model->size.inputs; j++) {
        double weight = column(input_weight(model), j)[j], scale = check->spans[j];
        flattest = smaller(flattest, weight);
        if (scale > 0)
            cheapest_move = smaller(cheapest_move, weight * scale * scale);
    }
    double noise = ROUNDING * magnitude;
    return excess <= STATIONARITY * STATIONARITY * cheapest_move + noise * noise / flattest
                         + check->state_rounding;
}

/* The Lagrangian's slope by each input, with y and z the barriers' and the inputs' multipliers:
 *
 *     costate_{k+1} = weight Q (x_{k+1} - target_k) + a_{k+1} (y_k - keep_{k+1} y_{k+1})
 *                     + A' costate_{k+2} - K' slope_{k+1}
 *     slope_k       = weight R (u_k - trim_k) + z_k + B' costate_{k+1}
 *
 * The K term changes variables to u + K x, so that rounding does not grow along the horizon.
 * The slopes are all zero for any K if they are for one, so a wrong K passes no wrong plan.
 * The slopes by the shared inputs are added up over the modes, and judged by the caller.
 */
static bool own_inputs_are_stationary(PlanCheck *check, const Plan *plan, int mode,
                                      double *magnitude)
{
    const Model *model = check->model;
    const Feedback *feedback = check->shared_cost->feedback;
    const Sizes *size = &model->size;
    int n = size->states, m = size->inputs, r = size->barriers, horizon = plan->horizon;
    double weight = check->query->weights[mode], excess = 0, largest = 0;
    double *costate = check->scratch[0], *pair = check->scratch[1], *error = check->scratch[2];
    double *slope = pair + size->state_pad, *pressure = check->levels[0];
    set_zero(pair, size->pair_pad);
    set_zero(pressure, size->barrier_pad);
    for (int k = size->steps - 1; k >= 0; k--) {
        const double *x = check->states + (k + 1) * size->state_pad;
        const double *u = planned_input(size, plan, mode, k);
        const double *z = step_multipliers(size, plan, mode, k), *y = z + size->input_pad;
        scaled_difference(error, weight, x, target(model, mode, k), size->state_pad);
        apply(costate, pair, state_weight(model, mode, k), error, n);
        add_scaled(pressure, 1.0, y, size->barrier_pad);
        apply(costate, costate, normal_columns(model, mode, k + 1), pressure, r);
        for (int j = 0; j < size->barrier_pad; j += LANES)
            store(pressure + j, -load(keep(model, mode, k) + j) * load(y + j));

        pull_back(model, mode, k, pair, costate);
        largest = larger(largest, dot(slope, slope, size->input_pad));
        scaled_difference(error, weight, u, trim(model, mode, k), size->input_pad);
        apply(slope, slope, input_weight(model), error, m);
        add_scaled(slope, 1.0, z, size->input_pad);
        if (k < horizon) {
            for (int j = 0; j < m; j++)
                check->shared_slopes[shared_position(size, horizon, k) + j] += slope[j];
            continue;
        }
        /* An idle input was clipped, and has no multiplier: its bound takes up its slope. */
        for (int j = 0; j < m; j++)
            if (feedback->modes[mode].idle[k * m + j]
                && u[j] == (slope[j] > 0 ? model->input_min[j] : model->input_max[j]))
                slope[j] = 0;
        apply(pair, pair, gain_transposed(feedback, mode, k), slope, m);
        apply(error, NULL, root_transposed(feedback, mode, k), slope, m);
        excess += dot(error, error, size->input_pad);
    }
    *magnitude = larger(*magnitude, sqrt(largest));
    return is_negligible(check, excess / (weight * weight), sqrt(largest) / weight);
}

static bool shared_inputs_are_stationary(PlanCheck *check, const Plan *plan, double magnitude)
{
    find_spans(check, plan, check->query->modes[0]);
    double excess =
        inverse_solve(&check->shared_cost->factor, check->newton_step, check->shared_slopes);
    return is_negligible(check, excess, magnitude);
}

/* Far from the origin, a state's last digits are worth more than any tolerance. */
static double cost_of_state_rounding(const PlanCheck *check)
{
    const Model *model = check->model;
    int lead = check->query->modes[0], last = model->size.steps - 1;
    double cost = 0;
    for (int i = 0; i < model->size.states; i++) {
        double weight = last * column(state_weight(model, lead, 0), i)[i]
                        + column(state_weight(model, lead, last), i)[i];
        cost += weight * model->state[i] * model->state[i];
    }
    return ROUNDING * ROUNDING * cost;
}

Verdict check_plan(PlanCheck *check, const Plan *plan, Deadline *deadline)
{
    const Sizes *size = &check->model->size;
    double magnitude = 0;
    check->state_rounding = cost_of_state_rounding(check);
    set_zero(check->shared_slopes, padded(plan->horizon * size->inputs));
    for (int position = 0; position < check->query->count; position++) {
        int mode = check->query->modes[position];
        if (expired(deadline, 3 * pass_work(size)))
            return OUT_OF_TIME;
        find_spans(check, plan, mode);
        if (!rows_hold(check, plan, mode)
            || !own_inputs_are_stationary(check, plan, mode, &magnitude))
            return UNDECIDED;
    }
    return !plan->horizon || shared_inputs_are_stationary(check, plan, magnitude) ? FEASIBLE
                                                                                  : UNDECIDED;
}
