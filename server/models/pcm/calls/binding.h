/* The energy of two rigid molecules together, less that of each alone: which operators that takes,
 * one after another, and what their energies add up to. */
#pragma once

#include "server/models/model.h"

enum { FIRST_PARTNER, SECOND_PARTNER, COMPLEX, PARTS };

/* A step that has failed can be taken again. */
typedef struct {
    json_t *requests[PARTS], *calls[PARTS];
    double surface_tension, tolerance;
    bool nonlinear, details, keeps_partners;
    size_t counts[PARTS]; /* of point charges */
    /* With details, for each of them: its half of the Coulomb energy, and its share of the rest on
     * this level and on the last. */
    double *coulomb_shares, *shares, *earlier_shares;
    pool memory;
    double angstrom; /* in the partners' units */
    double coulomb, element_area;
    int level, part; /* what is solved next */
    double energies[PARTS], salt_energies[PARTS], areas[PARTS];
    double solvation, correction; /* on the last level, and towards the limit */
    json_t *reply;                /* gathers the warnings */
    bool finished, lost_warning;
} binding;

/* Release it even on failure. */
bool binding_read(binding *b, const json_t *request, const job *work, error *err);

/* The request for the operator of the next part. */
bool binding_request(const binding *b, buffer *text, error *err);

/* Solves that part, and moves on to the next or finishes the reply. */
bool binding_solve(binding *b, const instance *op, const json_t *descriptor, const job *work,
                   error *err);

/* Says in a failure which part it is about. */
void binding_blame(int part, error *err);

void binding_release(binding *b);
