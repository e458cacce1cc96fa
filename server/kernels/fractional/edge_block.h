/* The integrals of power_integrals.h between all edges of one set and all of another.
 *
 * Each is a sum of four terms in which an end of one edge faces the other edge. Edges of a mesh
 * share their ends, so a block costs a fraction of what its pairs cost one by one. */
#pragma once

#include "common/buffer.h"
#include "common/key_map.h"
#include "server/kernels/fractional/power_integrals.h"

/* Of two elements whose radii are within this ratio, the one in the earlier group makes their
 * entry, so that no block is needed twice. */
static const double ALIKE_RADII = 1.5;

/* Edges and their ends, numbered as they come. It starts with nothing but the mesh's vertices. */
typedef struct {
    const vec3 *vertices;
    key_map edges, ends;
    buffer points; /* vec3, per end */
    buffer pairs;  /* int32_t[2], per edge: its ends */
    buffer added;  /* int32_t: the number of each edge that was added, with repeats */
} edge_set;

/* The direction does not matter. A lack of memory shows in edge_block_create. */
void edge_set_add(edge_set *s, int32_t from, int32_t to);
void edge_set_release(edge_set *s);

/* A row for each edge of `others`, with a number for each of `own`, which should be the smaller
 * set. NULL when out of memory. */
double *edge_block_create(const edge_integrator *e, const edge_set *own, const edge_set *others,
                          pool *memory);

typedef struct {
    const edge_integrator *integrator;
    const edge_set *own, *others;
    double *x, *y;               /* per own end */
    int32_t *from, *to;          /* per own edge */
    double *ux, *uy, *length;    /* likewise: its direction */
    double *powers;              /* r^p, by other end and own end */
    double *crossing, *parallel; /* the two kinds of term, by other end and own edge */
    double *facing;              /* per own end: its term with the present other edge */
    double *integrals;
} edge_block;

/* The vector part of edge_block_create. */
void edge_block_fill(const edge_block *b);
