/* The steady solve, and time stepping by the theta-scheme. */
#pragma once

#include "server/models/model.h"

operation fractional_solve;
