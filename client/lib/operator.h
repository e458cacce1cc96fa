/* Creating operators, and getting them back. */
#pragma once

#include "client/lib/transfer.h"

/* client_send for a `path` below an operator, which is created again if it is gone. */
wavecut_status operator_send(wavecut_operator *op, transfer t);
