/* The commands, each in a file of its own. */
#pragma once

#include "client/cli/files.h"

extern const command PCM_COMMAND, BIND_COMMAND, FRACTIONAL_COMMAND, FIELD_COMMAND, FIT_COMMAND,
    INSPECT_COMMAND, EXPORT_COMMAND, OPERATORS_COMMAND, STATUS_COMMAND;

enum { ID_SIZE = 80 };

/* The id of the one operator whose id starts like this. */
bool find_operator_id(session *s, const char *start, char id[ID_SIZE]);

/* Fails if one of these options, for other jobs, is given as well. */
bool modes_check_options(session *s, const char *const *others);

/* Finds the modes of the session's operator, prints their eigenvalues and writes the -o files. */
bool modes_deliver(session *s);
