/* The "mean" of a call: a number, a vector or an expression. */
#pragma once

#include "server/models/field/field.h"

/* Fills a value for each point. */
bool field_read_mean(const instance *op, const call *c, double *mean);
