#include "imm.h"

/* log(1e-300): a mode that can be reached keeps this much, so evidence can bring it back. */
#define LOG_SMALLEST (-690.7755278982137)

static Matrix take_matrix(Memory *memory, int rows, int columns)
{
    return matrix(take_doubles(memory, (size_t)padded(rows) * columns), padded(rows));
}

void imm_create(Imm *imm, int modes, int states, int measured, Memory *memory)
{
    /* The extra cache line keeps the modes' covariances from competing for the same cache sets. */
    int entries = padded(states) * states + 8, widest = more(more(states, measured), modes);
    *imm = (Imm){.modes = modes, .states = states, .measured = measured};
    imm->belief = take_doubles(memory, modes);
    imm->filters = take(memory, modes, sizeof(ModeFilter));
    imm->means = take_matrix(memory, states, modes);
    imm->covariances = take_matrix(memory, entries, modes);
    imm->weights = take_matrix(memory, modes, modes);
    imm->blended_means = take_matrix(memory, states, modes);
    imm->blended_covariances = take_matrix(memory, entries, modes);
    imm->noise = take_matrix(memory, measured, measured);
    for (int i = 0; i < 4; i++)
        imm->scratch[i] = take_matrix(memory, widest, widest);
    for (int mode = 0; mode < modes && !memory->exhausted; mode++)
        imm->filters[mode] = (ModeFilter){
            .state = column(imm->means, mode),
            .covariance = matrix(column(imm->covariances, mode), padded(states)),
            .H = take_matrix(memory, measured, states),
            .cross = take_matrix(memory, states, measured),
            .whiten = take_matrix(memory, measured, measured),
            .whitened = take_doubles(memory, padded(measured)),
        };
}

static Matrix scratch(const Imm *imm, int index, int rows)
{
    return matrix(imm->scratch[index].data, padded(rows));
}

/* For each column of `weights`, the Gaussian with the moments of that mixture:
 *     mean = sum_i w_i x_i,      covariance = sum_i w_i (P_i + (x_i - mean)(x_i - mean)') */
static void blend(Imm *imm, int count)
{
    int n = imm->states, modes = imm->modes;
    Matrix spread = scratch(imm, 0, n), weighed = scratch(imm, 1, n);
    multiply(imm->blended_means, ASSIGN, imm->means, imm->weights, modes, count);
    multiply(imm->blended_covariances, ASSIGN, imm->covariances, imm->weights, modes, count);
    for (int j = 0; j < count; j++) {
        for (int i = 0; i < modes; i++)
            for (int row = 0; row < spread.rows; row += LANES) {
                Vector offset =
                    load(column(imm->means, i) + row) - load(column(imm->blended_means, j) + row);
                store(column(spread, i) + row, offset);
                store(column(weighed, i) + row, column(imm->weights, j)[i] * offset);
            }
        Matrix covariance = matrix(column(imm->blended_covariances, j), spread.rows);
        multiply_transposed(covariance, ADD, weighed, spread, modes, n);
    }
}

void imm_mix(Imm *imm, Stack transition)
{
    int modes = imm->modes;
    double *predicted = imm->scratch[2].data;
    read_matrix(imm->weights, transition, modes, modes);
    for (int to = 0; to < modes; to++) {
        double *joint = column(imm->weights, to), sum = 0;
        for (int from = 0; from < modes; from++)
            sum += joint[from] *= imm->belief[from];
        predicted[to] = sum;
        /* A mode that cannot be reached stays at zero, and follows the overall estimate. */
        for (int from = 0; from < modes; from++)
            joint[from] = sum == 0 ? imm->belief[from] : joint[from] / sum;
    }
    blend(imm, modes);
    copy(imm->means.data, imm->blended_means.data, (size_t)imm->means.rows * modes);
    Matrix spare = imm->covariances;
    imm->covariances = imm->blended_covariances, imm->blended_covariances = spare;
    for (int mode = 0; mode < modes; mode++)
        imm->filters[mode].covariance.data = column(imm->covariances, mode);
    copy(imm->belief, predicted, modes);
}

/* P <- F P F' + noise */
void imm_predict(Imm *imm, Stack jacobians, Stack noise)
{
    int n = imm->states;
    Matrix F = scratch(imm, 0, n), FP = scratch(imm, 1, n);
    set_zero(F.data, (size_t)F.rows * n);
    for (int mode = 0; mode < imm->modes; mode++) {
        Matrix P = imm->filters[mode].covariance;
        if (mode == 0 || !stack_repeats(jacobians, 0))
            read_matrix(F, stack_at(jacobians, mode), n, n);
        multiply(FP, ASSIGN, F, P, n, n);
        read_matrix(P, stack_transposed(stack_at(noise, mode)), n, n);
        multiply_transposed(P, ADD, FP, F, n, n);
    }
}

/* The same where F is the identity below its first rows, and the noise there is diagonal. */
void imm_predict_first(Imm *imm, int moving, Stack jacobians, Stack noise, Stack drifts)
{
    int n = imm->states;
    Matrix F = scratch(imm, 0, moving), PF = scratch(imm, 1, n), block = scratch(imm, 2, moving);
    set_zero(F.data, (size_t)F.rows * n);
    set_zero(block.data, (size_t)block.rows * moving);
    for (int mode = 0; mode < imm->modes; mode++) {
        Matrix P = imm->filters[mode].covariance;
        read_matrix(F, stack_at(jacobians, mode), moving, n);
        read_matrix(block, stack_transposed(stack_at(noise, mode)), moving, moving);
        multiply_transposed(PF, ASSIGN, P, F, n, moving);
        multiply(block, ADD, F, PF, n, moving);
        symmetrise(block, moving);
        copy(P.data, PF.data, (size_t)P.rows * moving);
        for (int j = 0; j < moving; j++)
            copy(column(P, j), column(block, j), moving);
        for (int j = moving; j < n; j++) {
            for (int i = 0; i < moving; i++)
                column(P, j)[i] = column(PF, i)[j];
            column(P, j)[j] += *stack_at(stack_at(drifts, mode), j - moving).data;
        }
    }
}

/* S = H P H' + R, and the innovation's distance under it. */
static bool whiten_innovation(Imm *imm, ModeFilter *filter, Stack innovation, bool direct)
{
    int n = imm->states, p = imm->measured;
    Matrix S = scratch(imm, 0, p);
    double *raw = imm->scratch[1].data;
    copy(S.data, imm->noise.data, (size_t)S.rows * p);
    if (direct) {
        copy(filter->cross.data, filter->covariance.data, (size_t)filter->cross.rows * p);
        for (int j = 0; j < p; j++)
            for (int i = 0; i < p; i++)
                column(S, j)[i] += column(filter->cross, j)[i];
    } else {
        multiply_transposed(filter->cross, ASSIGN, filter->covariance, filter->H, n, p);
        multiply(S, ADD, filter->H, filter->cross, n, p);
    }
    if (!inverse_root(filter->whiten, S, p))
        return false;
    set_zero(raw, S.rows);
    read_vector(raw, innovation, p);
    for (int j = 0; j < p; j++)
        filter->whitened[j] = dot(column(filter->whiten, j), raw, S.rows);
    filter->distance = dot(filter->whitened, filter->whitened, S.rows);
    return true;
}

/* K = P H' W W', and in Joseph's form, P <- (I - K H) P (I - K H)' + K R K'.
 * For a direct measurement, P <- P - K H P. */
static void fold_in(Imm *imm, ModeFilter *filter, bool direct)
{
    int n = imm->states, p = imm->measured;
    Matrix P = filter->covariance, half = scratch(imm, 0, n), K = scratch(imm, 1, n);
    Matrix keep = scratch(imm, 2, n), product = scratch(imm, 3, n);
    multiply(half, ASSIGN, filter->cross, filter->whiten, p, p);
    apply(filter->state, filter->state, half, filter->whitened, p);
    if (direct) {
        multiply_transposed(P, SUBTRACT, half, half, p, n);
        return;
    }
    multiply_transposed(K, ASSIGN, half, filter->whiten, p, p);

    set_zero(keep.data, (size_t)keep.rows * n);
    for (int i = 0; i < n; i++)
        column(keep, i)[i] = 1.0;
    multiply(keep, SUBTRACT, K, filter->H, p, n);
    multiply(product, ASSIGN, keep, P, n, n);
    multiply_transposed(P, ASSIGN, product, keep, n, n);
    multiply(product, ASSIGN, K, imm->noise, p, p);
    multiply_transposed(P, ADD, product, K, p, n);
    symmetrise(P, n);
}

/* belief_i <- belief_i exp(-distance_i / 2) / sqrt(det S_i), in the log domain. */
static void weigh(Imm *imm)
{
    double *log_weights = imm->scratch[0].data, most = -INFINITY, sum = 0;
    for (int mode = 0; mode < imm->modes; mode++) {
        const ModeFilter *filter = &imm->filters[mode];
        if (!(imm->belief[mode] > 0))
            continue;
        log_weights[mode] = log(imm->belief[mode]) - filter->distance / 2;
        for (int j = 0; j < imm->measured; j++)
            log_weights[mode] += log(column(filter->whiten, j)[j]);
        most = larger(most, log_weights[mode]);
    }
    for (int mode = 0; mode < imm->modes; mode++)
        if (imm->belief[mode] > 0)
            sum += imm->belief[mode] = exp(larger(log_weights[mode] - most, LOG_SMALLEST));
    for (int mode = 0; mode < imm->modes; mode++)
        imm->belief[mode] /= sum;
}

Correction imm_correct(Imm *imm, Stack innovations, const Stack *H, Stack noise, double gate,
                       bool weigh_modes)
{
    int n = imm->states, p = imm->measured;
    bool near = false, lost = false;
    read_matrix(imm->noise, noise, p, p);
    for (int mode = 0; mode < imm->modes; mode++) {
        ModeFilter *filter = &imm->filters[mode];
        if (H && (mode == 0 || !stack_repeats(*H, 0)))
            read_matrix(filter->H, stack_at(*H, mode), p, n);
        else if (H)
            copy(filter->H.data, imm->filters[0].H.data, (size_t)filter->H.rows * n);
        if (!whiten_innovation(imm, filter, stack_at(innovations, mode), !H))
            return NOT_DEFINITE;
        near |= imm->belief[mode] > 0 && filter->distance <= gate * gate;
        lost |= imm->belief[mode] > 0 && isnan(filter->distance);
    }
    if (!near || lost)
        return OUTLIER;
    for (int mode = 0; mode < imm->modes; mode++)
        fold_in(imm, &imm->filters[mode], !H);
    if (weigh_modes)
        weigh(imm);
    return USED;
}

void imm_combine(Imm *imm)
{
    copy(imm->weights.data, imm->belief, imm->modes);
    blend(imm, 1);
}
