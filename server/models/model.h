/* What a model is: one table of functions. */
#pragma once

#include "server/factor/triangular.h"
#include "server/models/mesh_cache.h"
#include "server/request/reply.h"
#include "server/wavelet/basis.h"

typedef struct model model;

typedef enum { ACCURACY_FAST, ACCURACY_NORMAL, ACCURACY_HIGH } accuracy;

typedef enum { FILL_EXACT, FILL_TRUNCATED, FILL_DENSE } fill_kind;
#define FILL_NAMES NAMES("exact", "truncated", "dense")

/* What an operator is: from a checked request, or from the parameters that its file records. The
 * build, the calls and the descriptor all have it from here. */
typedef struct {
    const model *model;
    json_t *parameters;        /* of a request, with every default, for its id and its descriptor */
    geometry_request geometry; /* from a file, as far as geometry_recall tells */
    void *settings;            /* the model's own */
    accuracy accuracy;
    int moments;
    fill_kind fill;
    bool is_small; /* dense, and so quick that the daemon tries the build itself */
    pool memory;
} blueprint;

enum { PHASE_MESH, PHASE_ASSEMBLE, PHASE_ORDER, PHASE_FACTOR, PHASES };

/* A build in progress. */
typedef struct {
    const blueprint *plan;
    const job *work;
    /* Optional: a stored operator that differs only in the model's `cheap_parameters`. */
    const sections *donor;
    const json_t *donor_descriptor;
    sections parts;
    json_t *facts; /* become fields of the descriptor */
    double seconds[PHASES];
    pool memory;
    fill_kind fill; /* the plan's, unless the build ends with another */
    /* Set within the daemon. A build that cannot be dense then fails with ERROR_INDEFINITE. */
    mesh_cache *meshes;
    const struct carried_mesh *carried; /* then set by the build, if the mesh was carried */
} construction;

/* A matrix in the wavelet basis, shift I + scale `stored`, with its factors. With a truncated
 * factor the matrix is L L' by definition, and `stored` may have nothing but its size. */
typedef struct {
    sparse stored;
    double shift, scale;
    bool nodal;              /* not in the wavelet basis after all */
    triangular lower, upper; /* the same for a Cholesky factor */
} factored_matrix;

/* The wavelet transform of an operator's vectors. Without either list, its functions are the points
 * in turn. */
typedef struct {
    const wavelet_basis *basis; /* NULL or empty if the operator has none */
    int32_t points;
    const int32_t *function_of; /* per point, if several share one */
    const int32_t *point_of;    /* per function, if some points have none */
} point_transform;

/* What every opened operator has. Its arrays point into the mapped file. */
typedef struct {
    const blueprint *plan;
    mesh mesh; /* of a grid, it may have nothing but the count of its vertices */
    grid grid;
    const int32_t *tetrahedra;
    size_t tetrahedron_count;
    point_transform transform;
    const struct carried_mesh *carried; /* optional: as its build left it */
    void *state;                        /* the model's own */
    void (*release_state)(void *state); /* optional, for what is not in the pool */
    pool memory;
} instance;

/* A request to an operator. */
typedef struct {
    members members;
    const array *main_array; /* if it came as NPY */
    const job *work;
} call;

enum { MAX_BATCH = 10000 };

/* Reads the main array, from wherever it came. */
bool call_main_array(const call *c, const char *name, int lowest_rank, int highest_rank,
                     array *out);

/* The same for one vector of `length` values, or a batch of them;
 * `batch` is 0 for one. `what` names the things that there are `length` of. */
bool call_vectors(const call *c, const char *name, size_t length, const char *what, array *out,
                  size_t *batch);

/* May run on several threads at once. Errors go to the call's fields. */
typedef bool operation(const instance *op, const call *c, reply *out);

typedef struct {
    const char *route;
    operation *run;
} named_operation;

struct model {
    const char *name;
    /* Part of every id. Change it when the same request would give other points or other results;
     * stored operators keep their ids and still open. */
    const char *method_version;
    bool uses_elements;        /* and not just their radii, so that they are part of its ids */
    const char *const *fields; /* of its requests */
    const char *const *cheap_parameters; /* changing them leaves the costly parts as they are */
    size_t settings_size;
    /* Reads and records the geometry and the settings, and sets the defaults of `plan->moments` and
     * `plan->fill`. */
    bool (*parse)(const members *request, blueprint *plan);
    /* Reads the settings with the same code, but refuses no combination: the file exists. */
    bool (*recall)(const members *stored, const sections *parts, blueprint *plan);
    bool (*build)(construction *c, error *err);
    bool (*open)(instance *op, const sections *parts, error *err);
    const named_operation *operations; /* up to one without a route */
    const char *const *matrix_names;
    /* By position in `matrix_names`; NULL if this operator has no such matrix. */
    const factored_matrix *(*matrix)(const instance *op, int index);
};

extern const model PCM_MODEL, FRACTIONAL_MODEL, FIELD_MODEL;

/* NULL if the model has no such route. */
operation *model_operation(const model *m, const char *route);

#define COMMON_FIELDS "model", "geometry", "accuracy", "vanishing_moments", "fill"

/* About, and before any mesh is made. */
double expected_triangles(const geometry_request *g);

/* The faster fill at equal accuracy. On a small mesh they differ by milliseconds, and the exact one
 * is taken. */
fill_kind faster_fill(double triangles);

/* Runs the build of the plan's model, and records in its parameters which fill it ended with. */
bool construction_run(construction *c, error *err);

/* `plan` and the data of `parts` must outlive the instance. Release it even on failure. */
bool instance_open(instance *op, const blueprint *plan, const sections *parts, error *err);

void instance_release(instance *op);

/* NULL when out of memory. */
const vec3 *instance_vertices(const instance *op, pool *memory);

/* The points of piecewise constants: centroids, with areas as weights. */
operation instance_centroids;
/* The vertices, with their shares of the area or volume as weights; those of a cloud weigh 1. */
operation instance_vertex_points;
