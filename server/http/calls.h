/* The routes that use an operator. */
#pragma once

#include "server/http/exchange.h"

exchange_step get_mesh, get_points, get_matrix, post_solve, post_sample, post_krige, post_potential,
    post_gradient, post_cosmo;
