#include "server/request/expression.h"

#include <muParserDLL.h>

enum { POINTS_PER_STEP = 4096 };

static const char LETTERS[] = "xyztu";
enum { TIME = 3, STATE = 4 };

struct evaluator {
    muParserHandle_t parser;
    double variables[5]; /* as in LETTERS */
    char apart[64];      /* keeps threads off each other's cache lines */
};

/* muparser's C interface returns its messages in one static buffer. */
static pthread_mutex_t compiling = PTHREAD_MUTEX_INITIALIZER;

static muParserHandle_t create_parser(struct evaluator *v, const char *variables) {
    muParserHandle_t parser = mupCreate(muBASETYPE_FLOAT);
    for (const char *letter = variables; parser && *letter; letter++)
        mupDefineVar(parser, (char[]){*letter, 0},
                     &v->variables[strchr(LETTERS, *letter) - LETTERS]);
    if (parser) {
        mupDefineConst(parser, "pi", M_PI);
        mupDefineConst(parser, "e", M_E);
    }
    return parser;
}

/* The first evaluation is what parses the text. */
static bool compile(muParserHandle_t parser, const char *text) {
    mupSetExpr(parser, text);
    if (mupError(parser))
        return false;
    mupEval(parser);
    return !mupError(parser);
}

/* muparser calls pow for most squares, which would be half the cost of a typical source. */
static const char SQUARED[] = "'";

static void mark_squares(char *text) {
    for (char *c = text; (c = strchr(c, '^')); c++) {
        char *digit = c + 1 + strspn(c + 1, " ");
        if (*digit == '2' && strchr(")+-*/,", digit[1 + strspn(digit + 1, " ")])) {
            *c = SQUARED[0];
            *digit = ' ';
        }
    }
}

/* muparser would take "1,5" as a list and "x = 1" as an assignment, and return a number for both.
 */
static bool screen(expression *e) {
    int depth = 0;
    for (char *c = e->text; *c; c++) {
        depth += (*c == '(') - (*c == ')');
        if (c[0] == '*' && c[1] == '*') {
            c[0] = '^';
            c[1] = ' ';
        }
        if (strchr("\t\r\n", *c))
            *c = ' ';
        bool assigns = *c == '=' && c[1] != '=' && (c == e->text || !strchr("<>=!", c[-1]));
        const char *fault = *c == ',' && depth <= 0 ? "a comma; write decimals with a point"
                            : assigns               ? "a single =; compare with =="
                            : *c < ' ' || *c > '~' || *c == '"'
                                ? "a character that has no meaning here"
                                : NULL;
        if (fault)
            return BAD_MEMBER(e->origin, e->name, "does not parse: position %d has %s",
                              (int)(c - e->text), fault);
    }
    return true;
}

bool expression_read(expression *e, const members *f, const char *name, const char *variables,
                     const job *work) {
    const json_t *given = member_get(f, name);
    *e = (expression){.origin = f, .name = name};
    if (json_string_length(given) > LONGEST_EXPRESSION)
        return MEMBER_PAST_LIMIT(f, name, "is longer than the limit of %d characters",
                                 LONGEST_EXPRESSION);
    snprintf(e->text, sizeof e->text, "%s", json_string_value(given));
    e->evaluators = TAKE(f->memory, struct evaluator, work->threads);
    if (!(e->evaluators || OUT_OF_MEMORY(f->err)) || !screen(e))
        return false;
    e->threads = work->threads;
    pthread_mutex_lock(&compiling);
    muParserHandle_t parser = create_parser(e->evaluators, variables);
    bool ok = parser && compile(parser, e->text);
    if (!parser) {
        error_set(f->err, ERROR_MEMORY, NULL, "out of memory");
    } else if (!ok) {
        int position = mupGetErrorPos(parser), length = (int)strlen(e->text);
        member_error(f, name, ERROR_INVALID,
                     "does not parse at position %d: %.200s (it may use pi and %s)",
                     position < 0 ? length : MIN(position, length), mupGetErrorMsg(parser),
                     strchr(variables, 'u')   ? "x, y, z, t and u"
                     : strchr(variables, 't') ? "x, y, z and t"
                                              : "x, y and z");
    }
    for (int i = 0, count = ok ? mupGetExprVarNum(parser) : 0; i < count; i++) {
        const char *used;
        double *address;
        mupGetExprVar(parser, (unsigned)i, &used, &address);
        const ptrdiff_t letter = address - e->evaluators->variables;
        e->uses_place |= letter < TIME;
        e->uses_time |= letter == TIME;
        e->uses_state |= letter == STATE;
    }
    if (parser)
        mupRelease(parser);
    pthread_mutex_unlock(&compiling);
    mark_squares(e->text);
    return ok;
}

void expression_release(expression *e) {
    for (int i = 0; i < e->threads; i++)
        if (e->evaluators[i].parser)
            mupRelease(e->evaluators[i].parser);
    e->threads = 0;
}

typedef struct {
    const expression *e;
    const job *work;
    const vec3 *points;
    size_t count;
    double time;
    const double *state;
    double *values;
} evaluation;

static bool evaluate_some(void *context, size_t step) {
    const evaluation *run = context;
    struct evaluator *v = &run->e->evaluators[job_worker()];
    if (!v->parser || v->variables[TIME] != run->time) {
        /* As a constant, the time is folded into whatever depends on it alone. */
        pthread_mutex_lock(&compiling);
        if (!v->parser && (v->parser = create_parser(v, "xyzu")))
            mupDefinePostfixOprt(v->parser, SQUARED, square, true);
        if (v->parser)
            mupDefineConst(v->parser, "t", v->variables[TIME] = run->time);
        bool ok = v->parser && compile(v->parser, run->e->text);
        pthread_mutex_unlock(&compiling);
        if (!ok)
            return false;
    }
    for (size_t i = step * POINTS_PER_STEP; i < MIN(run->count, (step + 1) * POINTS_PER_STEP);
         i++) {
        memcpy(v->variables, &run->points[i], sizeof(vec3));
        v->variables[STATE] = run->state ? run->state[i] : 0;
        run->values[i] = mupEval(v->parser);
    }
    error ignored;
    return !mupError(v->parser) && job_continues(run->work, &ignored);
}

bool expression_evaluate(expression *e, const vec3 *points, size_t count, double time,
                         const double *state, double *values, const job *work) {
    evaluation run = {e, work, points, count, time, state, values};
    if (!job_for(work, (count + POINTS_PER_STEP - 1) / POINTS_PER_STEP, evaluate_some, &run))
        return job_continues(work, e->origin->err) &&
               BAD_MEMBER(e->origin, e->name, "cannot be evaluated");
    for (size_t i = 0; i < count; i++)
        if (!(fabs(values[i]) <= 1e100)) {
            char height[32] = "", of_state[48] = "";
            if (points[i].z != 0)
                snprintf(height, sizeof height, ", z = %g", points[i].z);
            if (state)
                snprintf(of_state, sizeof of_state, ", where u = %g", state[i]);
            return BAD_MEMBER(e->origin, e->name,
                              "is %s at the point x = %g, y = %g%s and the time t = %g%s",
                              isnan(values[i]) ? "NaN" : "infinite or too large", points[i].x,
                              points[i].y, height, time, of_state);
        }
    return true;
}
