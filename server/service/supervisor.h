/* Watches the builds: their memory together with the daemon's, their time, and whether anybody
 * still wants them. */
#pragma once

#include "server/service/entries.h"

/* It does not keep the loop running. */
void supervisor_start(service *s);
