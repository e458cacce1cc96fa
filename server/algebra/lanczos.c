/* The largest eigenvalues of K M, for a semidefinite K and a mass matrix M: block Lanczos in the
 * inner product of M, with full reorthogonalisation and thick restarts (WS00 in METHOD.md). A block
 * makes the products with K several times cheaper than one vector at a time, as ARPACK has them,
 * and it sees repeated eigenvalues. */
#include "common/numbers.h"
#include "server/algebra/blas/routines.h"
#include "server/algebra/iterative.h"

enum {
    FIRST_WIDTH = 16,
    MOST_BLOCKS = 2000, /* a spectrum that needs more is too flat for its modes to mean much */
    MOST_BLOCKS_FOR_WAVES = 16, /* they take a few, unless compression has blurred them */
    MOST_SWEEPS = 8             /* of orthogonalisation; two or three are the rule */
};

/* Of a residual, over its eigenvalue: far below the error of compression. */
static const double TOLERANCE = 1e-6;
/* Eigenvalues this close could hide a further one at that tolerance. */
static const double SAME_EIGENVALUE = 1e-4;

/* K M Q = Q H + W E', where E picks the last block of Q. */
typedef struct {
    const eigenproblem *p;
    const job *work;
    error *err;
    int wanted, width, room, dimension;
    tall q;         /* its count grows; W lies behind it */
    int coupled;    /* K M times the last block has no share of the vectors before this one */
    tall weighed;   /* M times the newest block */
    double *h;      /* its upper half, with `room` rows */
    double *small;  /* scratch of that size */
    double *values; /* of H, from the largest down */
    double *ritz;   /* its eigenvectors */
    double *gram;   /* W' M W */
    uint64_t random;
} lanczos;

typedef struct {
    const eigenproblem *p;
    tall x, y;
} weighing;

static bool weigh_one(void *context, size_t index) {
    const weighing *w = context;
    const double *x = tall_part(w->x, (int)index, 1).data;
    double *y = tall_part(w->y, (int)index, 1).data;
    if (w->p->mass)
        sparse_multiply(w->p->mass, x, y, 1);
    for (size_t i = 0; !w->p->mass && i < w->x.length; i++)
        y[i] = w->p->weights[i] * x[i];
    return true;
}

/* c = A' M B */
static bool inner(lanczos *l, tall a, tall b, double *c) {
    l->weighed.count = b.count;
    job_for(l->work, (size_t)b.count, weigh_one, &(weighing){l->p, b, l->weighed});
    return tall_inner(a, l->weighed, c, l->work) || OUT_OF_MEMORY(l->err);
}

/* Takes the shares of `a` out of `w`, and leaves them in `small`. */
static bool project_out(lanczos *l, tall a, tall w) {
    return !a.count || (inner(l, a, w, l->small) && tall_subtract(a, l->small, w, l->work));
}

/* Replaces the upper half of `a` by its eigenvectors, from the largest eigenvalue down. */
static bool decompose(double *a, int size, double *values, error *err) {
    const int doubles = 1 + 6 * size + 2 * size * size, integers = 3 + 5 * size;
    auto_pool memory = {0};
    double *room = TAKE(&memory, double, doubles);
    int *integer_room = TAKE(&memory, int, integers), info = 0;
    for (int i = 0; i < size * size; i++)
        a[i] = -a[i];
    bool ok = !memory.failed || OUT_OF_MEMORY(err);
    if (ok)
        dsyevd_("V", "U", &size, a, &size, values, room, &doubles, integer_room, &integers, &info);
    for (int i = 0; i < size; i++)
        values[i] = -values[i];
    return ok && (info == 0 || FAIL(err, ERROR_NUMERIC, "the eigenvalues are out of range"));
}

/* With a norm below 1, by Knuth's linear congruential generator. */
static void randomise(lanczos *l, tall w) {
    for (size_t i = 0; i < w.length * (size_t)w.count; i++) {
        l->random = l->random * 6364136223846793005U + 1442695040888963407U;
        const double uniform = (double)(l->random >> 11) * 0x1p-53 - 0.5,
                     weight = l->p->weights[i % w.length];
        w.data[i] = weight > 0 ? uniform / sqrt(weight * l->dimension) : 0;
    }
}

/* W becomes W V D^(-1/2), for its Gram matrix V D V'. Directions that are lost in rounding stay
 * short. Gives the least of D. */
static bool normalise_block(lanczos *l, tall w, double *least) {
    double *v = l->small, *d = l->small + w.count * w.count;
    memcpy(v, l->gram, (size_t)w.count * (size_t)w.count * sizeof *v);
    if (!decompose(v, w.count, d, l->err))
        return false;
    *least = d[w.count - 1];
    for (int i = 0; i < w.count * w.count; i++)
        v[i] /= sqrt(fmax(d[i / w.count], fmax(DBL_EPSILON * d[0], DBL_MIN)));
    return tall_combine(w, v, w, l->work) || OUT_OF_MEMORY(l->err);
}

/* Makes W orthonormal and orthogonal to Q, and appends it. What has vanished even so is drawn anew:
 * Q then spans an invariant space. */
static bool append_block(lanczos *l, tall w) {
    const double settled = 0.25, vanished = 1e-12;
    double least;
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        if (!project_out(l, l->q, w) || !inner(l, w, w, l->gram) || !normalise_block(l, w, &least))
            return false;
        if (least > settled) {
            l->q.count += w.count;
            return true;
        }
        for (int k = 0; sweep > 0 && k < w.count; k++)
            if (l->small[w.count * w.count + k] < vanished)
                randomise(l, tall_part(w, k, 1));
    }
    return FAIL(l->err, ERROR_NUMERIC, "the modes cannot be made orthogonal in these weights");
}

/* Makes W, its Gram matrix, and the columns of H for the `last` vectors of Q. */
static bool expand(lanczos *l, int last) {
    const int first = l->q.count - last;
    const tall block = tall_part(l->q, first, last), w = tall_part(l->q, l->q.count, last),
               near = tall_part(l->q, l->coupled, l->q.count - l->coupled);
    l->weighed.count = last;
    job_for(l->work, (size_t)last, weigh_one, &(weighing){l->p, block, l->weighed});
    if (!l->p->kernel(l->p->context, l->weighed, w.data, l->work, l->err) ||
        !project_out(l, near, w))
        return false;
    for (int k = 0; k < last; k++)
        memcpy(l->h + (first + k) * l->room + l->coupled, l->small + k * near.count,
               (size_t)near.count * sizeof *l->h);
    l->coupled = first;
    return inner(l, w, w, l->gram);
}

static bool find_ritz_pairs(lanczos *l) {
    const int size = l->q.count;
    for (int k = 0; k < size; k++)
        memcpy(l->ritz + k * size, l->h + k * l->room, (size_t)size * sizeof *l->h);
    return decompose(l->ritz, size, l->values, l->err);
}

/* The residual of Q s is W times the end of s. */
static bool has_converged(const lanczos *l, int last) {
    for (int k = 0; k < l->wanted && l->q.count < l->dimension; k++) {
        const double *end = l->ritz + (k + 1) * l->q.count - last;
        double residual2 = 0;
        for (int j = 0; j < last; j++)
            residual2 += end[j] * dot(l->gram + j * last, end, (size_t)last);
        if (!(residual2 <= square(TOLERANCE * l->values[k] + LEAST_EIGENVALUE * l->values[0])))
            return false;
    }
    return true;
}

/* Q becomes its best Ritz vectors, and W moves up behind them. */
static bool restart(lanczos *l, int last) {
    const int kept = (l->wanted + l->q.count) / 2;
    if (!tall_combine(l->q, l->ritz, tall_part(l->q, 0, kept), l->work))
        return OUT_OF_MEMORY(l->err);
    memmove(tall_part(l->q, kept, last).data, tall_part(l->q, l->q.count, last).data,
            l->q.length * (size_t)last * sizeof(double));
    memset(l->h, 0, (size_t)l->room * (size_t)l->room * sizeof *l->h);
    for (int k = 0; k < kept; k++)
        l->h[k * l->room + k] = l->values[k];
    l->q.count = kept;
    l->coupled = 0;
    return true;
}

/* So many polynomials hold the first waves to the tolerance. */
static int polynomials_for(int waves) {
    return (int)(M_PI / 2 * waves) + 16;
}

/* Chebyshev's, in all but the last FIRST_WIDTH vectors. */
static void start_with_polynomials(const lanczos *l, tall w) {
    for (int k = 0; k < w.count - FIRST_WIDTH; k++)
        for (size_t i = 0; i < w.length; i++) {
            const double weight = l->p->weights[i];
            tall_part(w, k, 1).data[i] =
                weight > 0 ? cos(k * acos(l->p->along[i])) / sqrt(weight * l->dimension) : 0;
        }
}

static bool iterate(lanczos *l) {
    int last = MIN(l->width, l->dimension), unchecked = 0;
    double least;
    randomise(l, tall_part(l->q, 0, last));
    if (l->p->along)
        start_with_polynomials(l, tall_part(l->q, 0, last));
    for (int block = 0; block < MOST_BLOCKS; block++) {
        if (!job_continues(l->work, l->err) ||
            !append_block(l, tall_part(l->q, l->q.count, last)) || !expand(l, last))
            return false;
        const int left = l->dimension - l->q.count;
        const bool full = l->q.count + MIN(last, left) > l->room;
        /* A check costs the cube of the size, so a large Q gets fewer. */
        unchecked += last;
        if (full || left == 0 || (l->q.count >= l->wanted && 4 * unchecked >= l->wanted)) {
            unchecked = 0;
            if (!find_ritz_pairs(l))
                return false;
            if (has_converged(l, last))
                return true;
            if (l->p->along && block >= MOST_BLOCKS_FOR_WAVES &&
                l->values[l->wanted + FIRST_WIDTH] > (1 - SAME_EIGENVALUE) * l->values[0])
                break;
        }
        if (!normalise_block(l, tall_part(l->q, l->q.count, last), &least) ||
            (full && !restart(l, last)))
            return false;
        last = MIN(last, l->dimension - l->q.count); /* fewer only to complete the whole space */
    }
    return FAIL(l->err, ERROR_NUMERIC,
                "the eigenvalues are too close together for their modes to be told apart; a length "
                "far below the size of the domain does that");
}

/* A block finds no more copies of an eigenvalue than it is wide. Copies of the last one that is
 * wanted are not missed, nor those of rounding. */
static bool may_lack_copies(const lanczos *l) {
    for (int k = 0; k + l->width < l->wanted && l->q.count < l->dimension; k++) {
        const double same = (1 - SAME_EIGENVALUE) * l->values[k];
        if (l->values[k + l->width - 1] >= same && l->values[l->wanted - 1] < same &&
            same > LEAST_EIGENVALUE * l->values[0])
            return true;
    }
    return false;
}

static bool allocate(lanczos *l, size_t length, pool *memory) {
    const int blocks =
        6; /* beyond twice the wanted; fewer make restarts cost more than they save */
    l->room = MIN(2 * l->wanted + blocks * l->width, l->dimension);
    l->q = (tall){TAKE_ROWS(memory, double, l->room + l->width, length), length, 0};
    l->weighed = (tall){TAKE_ROWS(memory, double, l->width, length), length, 0};
    l->h = TAKE_ROWS(memory, double, l->room, l->room);
    l->ritz = TAKE_ROWS(memory, double, l->room, l->room);
    l->small = TAKE_ROWS(memory, double, l->room + 1, l->width);
    l->values = TAKE(memory, double, l->room);
    l->gram = TAKE_ROWS(memory, double, l->width, l->width);
    return !memory->failed || OUT_OF_MEMORY(l->err);
}

bool largest_eigenpairs(const eigenproblem *p, double *values, tall vectors, const job *work,
                        error *err) {
    int dimension = 0;
    for (size_t i = 0; i < vectors.length; i++)
        dimension += p->weights[i] > 0;
    bool ok = true, complete = false;
    for (int width = FIRST_WIDTH; ok && !complete; width *= 4) {
        auto_pool memory = {0};
        lanczos l = {p,
                     work,
                     err,
                     vectors.count,
                     p->along ? polynomials_for(vectors.count) + FIRST_WIDTH
                              : MIN(width, MAX(vectors.count, FIRST_WIDTH)),
                     .dimension = dimension};
        ok = allocate(&l, vectors.length, &memory) && iterate(&l);
        complete = ok && !may_lack_copies(&l);
        if (complete) {
            memcpy(values, l.values, (size_t)vectors.count * sizeof *values);
            ok = tall_combine(l.q, l.ritz, vectors, work) || OUT_OF_MEMORY(err);
        }
    }
    return ok;
}
