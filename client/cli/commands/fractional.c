/* `wavecut fractional`: the steady problem and the heat equation. */
#include "client/cli/commands/commands.h"
#include "common/fractional_constant.h"

static const option OPTIONS[] = {
    {"--s", NUMBER, REQUEST, "S", "the order, between 0 and 1 (3/8)"},
    {"--basis", TEXT, REQUEST, "linear|constant", "constant needs s below 1/2 (linear)"},
    {"--exterior", TEXT, REQUEST, "dirichlet|regional",
     "zero outside, or no flow out, with --dt and constants (dirichlet)"},
    {"--seams", TEXT, GEOMETRY, "join|slit", "where a mesh's vertices repeat or hang (join)"},
    {"--dt", NUMBER, REQUEST, "DT", "the time step; without it, the steady problem"},
    {"--steady", SWITCH, LOCAL, "", "without a file: the steady problem instead of the heat spot"},
    {"--theta", NUMBER, REQUEST, "X",
     "0 explicit, 1/2 Crank-Nicolson, 1 implicit (1/2, with a damped start)"},
    {"--diffusivity", NUMBER, REQUEST, "X", "multiplies the operator (1)"},
    {"--source", NUMBER_OR_TEXT, CALL, "F",
     "a number, a file, or an expression in x, y, t and the state u"},
    {"--initial", NUMBER_OR_TEXT, CALL, "U", "a number, a file, or an expression in x and y (0)"},
    {"--steps", NUMBER, CALL, "N", "how many (150)"},
    {"--start", NUMBER, CALL, "T", "the time of the initial state (0)"},
    {"--save-every", NUMBER, CALL, "N", "keep every N-th state for -o"},
    {"--modes", NUMBER, LOCAL, "N", "instead of a solution, the N lowest eigenfunctions"},
    {0}};

static const char MOVING_SPOT[] = "100*exp(-40*(x-cos(2*pi*t))^2-40*(y-sin(2*pi*t))^2)";

/* The heat spot is the paper's, unless an option rules its operator out. */
static bool default_to_paper(session *s) {
    json_t **values = s->arguments.values;
    const char *basis = json_text_of(values[REQUEST], "basis");
    const bool is_other = json_object_get(values[CALL], "initial") ||
                          json_object_get(values[CALL], "source") ||
                          json_number_of(values[REQUEST], "s") >= 0.5 ||
                          (basis && strcasecmp(basis, "constant") != 0);
    return is_other || session_default(s, REQUEST, "exterior", json_string("regional"));
}

static bool choose_problem(session *s) {
    json_t **values = s->arguments.values;
    bool steady = argument_given(&s->arguments, "steady"),
         has_initial = json_object_get(values[CALL], "initial");
    if (argument_given(&s->arguments, "modes"))
        return modes_check_options(s, NAMES("dt"));
    bool experiment = s->arguments.operand_count == 0 && !steady;
    if (steady && json_object_get(values[REQUEST], "dt"))
        return INVALID(&s->err, NULL, "--steady takes no --dt");
    if (experiment && !(session_default(s, REQUEST, "dt", json_real(0.02)) && default_to_paper(s)))
        return false;
    if (!json_object_get(values[REQUEST], "dt"))
        return session_default(s, CALL, "source", json_integer(1));
    return session_default(s, CALL, "steps", json_integer(150)) &&
           (!has_output(s, ".pvd") || session_default(s, CALL, "save_every", json_integer(10))) &&
           (has_initial ||
            session_default(s, CALL, "source",
                            experiment ? json_string(MOVING_SPOT) : json_integer(1)));
}

/* For a progress bar, the run goes in parts, each from where the last one ended. */
static bool run_in_parts(session *s, array *state) {
    const json_t *call = s->arguments.values[CALL];
    json_int_t steps = json_integer_value(json_object_get(call, "steps")), parts = MIN(steps, 15);
    double start = json_number_of(call, "start");
    double dt = json_number_value(descriptor_get(s->descriptor, "parameters", "dt", NULL));
    const char *formula = json_text_of(call, "source");
    const bool may_react = formula && strchr(formula, 'u'); /* its warnings are about any step */
    if (parts < 2 || may_react || s->keeps_reply || !isatty(STDERR_FILENO))
        return session_fetch(s, "solve", true, state);
    const job notes = s->notes;
    bool ok = true;
    for (json_int_t part = 0, done = 0; ok && part < parts; done = ++part * steps / parts) {
        s->notes = part + 1 < parts ? (job){0} : notes; /* they are about the last state */
        s->warned = NULL;
        show_progress("stepping", (double)done / (double)steps);
        ok = session_set(s, CALL, "start", json_real(start + (double)done * dt)) &&
             session_set(s, CALL, "steps", json_integer((part + 1) * steps / parts - done)) &&
             session_fetch(s, "solve", true, state) &&
             session_set(s, CALL, "initial",
                         state->rank == 1
                             ? json_numbers(state->data, state->shape[0])
                             : json_rows(state->data, state->shape[0], state->shape[1]));
    }
    show_progress(NULL, 0);
    return ok;
}

/* The two operators differ in their time scale, so the output says which one it is. */
static void print_equation(const session *s) {
    const json_t *parameters = descriptor_get(s->descriptor, "parameters", NULL);
    const char *exterior = json_text_of(parameters, "exterior");
    const double order = json_number_of(parameters, "s"),
                 diffusivity = json_number_of(parameters, "diffusivity"),
                 standard = fractional_constant(order);
    if (exterior && strcmp(exterior, "dirichlet") == 0) {
        printf("%-17s %g times the standard (-Laplacian)^%g, zero outside (dirichlet); its "
               "constant C(2, s)/2 is %.6g\n",
               "equation", diffusivity, order, standard);
        return;
    }
    printf(
        "%-17s %g times the regional operator of order %g, without the constant C(2, s)/2 = "
        "%.6g,\n%-17s so %.3g times as fast as the standard one; --diffusivity %.6g gives that\n",
        "equation", diffusivity, order, standard, "", diffusivity / standard, standard);
}

static bool summarise(session *s, const result *r) {
    array areas;
    if (!session_fetch(s, "points?array=weights", false, &areas))
        return false;
    session_print_operator(s);
    for (size_t row = r->times ? r->rows - 1 : 0; row < r->rows; row++) {
        double integral = 0, low = INFINITY, high = -INFINITY;
        for (size_t i = 0; i < r->length; i++) {
            double value = r->values[row * r->length + i];
            integral += value * areas.data[i];
            low = fmin(low, value);
            high = fmax(high, value);
        }
        printf("%-17s %.7g\n%-17s %.6g to %.6g\n", "integral", integral, "range", low, high);
    }
    return true;
}

static bool run(session *s) {
    if (!check_output(s, RESULT_EXTENSIONS) || !choose_geometry(s, "disc", 20480, NULL) ||
        !choose_problem(s) || !session_create(s, "fractional"))
        return false;
    size_t n = wavecut_point_count(s->op);
    bool as_json = argument_given(&s->arguments, "json");
    if (!as_json)
        print_equation(s);
    if (argument_given(&s->arguments, "modes"))
        return modes_deliver(s);
    if (!resolve_vector(s, "source", n, false) || !resolve_vector(s, "initial", n, false) ||
        !deliver_json(s, "solve"))
        return false;
    if (!s->keeps_reply && (as_json || has_output(s, ".json")))
        return true;
    const json_t *call = s->arguments.values[CALL];
    double every = json_number_of(call, "save_every");
    array states = {0};
    if (!(json_object_get(call, "save_every")
              ? session_fetch(s, "solve?array=history", true, &states)
              : run_in_parts(s, &states)))
        return false;
    result r = {.name = "temperature",
                "temperature",
                states.data,
                array_count(&states) / n,
                n,
                values_are_on_cells(s)};
    double *times = every && states.rank == 2 ? TAKE(&s->memory, double, r.rows) : NULL;
    for (size_t row = 0; times && row < r.rows; row++)
        times[row] = json_number_of(call, "start") +
                     fmin((double)row * every, json_number_of(call, "steps")) *
                         json_number_value(descriptor_get(s->descriptor, "parameters", "dt", NULL));
    r.times = times;
    return (as_json || summarise(s, &r)) && for_each_output(s, save_result, &r);
}

const command FRACTIONAL_COMMAND = {
    "fractional",
    "[FILE]",
    "Heat equation or steady problem for the fractional Laplacian.\n"
    "FILE is a planar mesh, with source 1 unless told otherwise. Without one, it is the disc;\n"
    "without --initial or --source too, the paper's heat spot circles there for 150 steps of 0.02.",
    "wavecut fractional plate.msh --s 0.25 --dt 0.01 --source 'exp(-x^2)' -o heat.pvd",
    1,
    {OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
