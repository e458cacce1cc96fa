/* Operator ids: a hash of what an operator is, however its request was written. */
#pragma once

#include "server/models/model.h"

/* An id is lower-case hexadecimal. It ends with the first FAMILY_HINT digits of its family, or for
 * a carried mesh of its lineage: the operators that share its reference. */
enum { ID_LENGTH = 40, FAMILY_HINT = 8, FAMILY_LENGTH = 64 };

typedef struct {
    char id[ID_LENGTH + 1];
    char family[FAMILY_LENGTH + 1]; /* shared by operators that differ only in cheap parameters */
} operator_key;

bool key_compute(const blueprint *plan, operator_key *key, error *err);

bool id_is_valid(const char *text);

/* Whether they end alike. */
bool ids_are_related(const char *one, const char *other);
