/* Reading a field's request. */
#pragma once

#include "server/models/model.h"

bool field_parse(const members *request, blueprint *plan);
